"""The certificates of Dask's own configuration, checked before use so that a lack of them is explained."""

from typing import TYPE_CHECKING

from iono_pipeline.errors import UsageError
from iono_pipeline.remote import cause

if TYPE_CHECKING:
    from distributed.security import Security


def is_required() -> bool:
    import dask

    return bool(dask.config.get("distributed.comm.require-encryption", None))


def certificates(purpose: str, *roles: str) -> "Security":
    """Dask's certificates, once those of each role (client, scheduler or worker) are known to load."""
    from distributed.security import Security

    security = Security()
    for role in roles:
        prefix = "DASK_DISTRIBUTED__COMM__TLS__"
        remedy = (
            f"name the files in {prefix}CA_FILE, {prefix}{role.upper()}__CERT and {prefix}{role.upper()}__KEY, "
            "or under distributed.comm.tls in Dask's configuration"
        )
        try:
            context = security.get_connection_args(role)["ssl_context"]
        except OSError as error:
            raise UsageError(f"the certificates for {purpose} cannot be read ({cause(error)}); {remedy}") from None
        if context is None:
            raise UsageError(f"{purpose} needs certificates; {remedy}")
    return security
