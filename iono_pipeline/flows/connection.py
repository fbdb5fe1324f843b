"""Where a Prefect API is and how to log in to it, by Prefect's own settings: environment, files and profile."""

import json
import os
import ssl
from base64 import b64encode
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from iono_pipeline.errors import UsageError
from iono_pipeline.origins import is_loopback
from iono_pipeline.remote import cause

if TYPE_CHECKING:
    from prefect.settings import Settings

KEY, AUTH_STRING, HEADERS = "PREFECT_API_KEY", "PREFECT_API_AUTH_STRING", "PREFECT_CLIENT_CUSTOM_HEADERS"


@dataclass(frozen=True)
class Connection:
    """`page` is the address of Prefect's own pages. `verify` is as httpx takes it."""

    url: str
    page: str
    verify: ssl.SSLContext | bool
    key: str = field(repr=False)
    auth_string: str = field(repr=False)
    custom_headers: dict[str, str] = field(repr=False)

    @property
    def is_local(self) -> bool:
        return is_loopback(_host(self.url))

    @property
    def headers(self) -> dict[str, str]:
        headers = {name: value for name, value in self.custom_headers.items() if value}
        if self.auth_string:
            headers["Authorization"] = f"Basic {b64encode(self.auth_string.encode()).decode()}"
        elif self.key:
            headers["Authorization"] = f"Bearer {self.key}"
        return headers

    @property
    def environment(self) -> dict[str, str]:
        """The variables with which a Prefect process makes this same connection, whatever its profile says."""
        variables = {"PREFECT_API_URL": self.url, "PREFECT_UI_URL": self.page}
        variables |= {KEY: self.key, AUTH_STRING: self.auth_string, HEADERS: json.dumps(self.custom_headers)}
        if self.is_local:
            exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
            if exempt != "*":
                variables["no_proxy"] = ",".join(filter(None, [exempt, _host(self.url)]))
        return variables


def configured_url() -> str | None:
    """The API that Prefect's own command would call."""
    return _settings().api.url


def connection_to(url: str) -> Connection:
    """A profile's log-in goes only to the host that the profile names. One in the environment goes to any."""
    settings = _settings()
    named = settings.api.url
    same_host = not named or _host(named) == _host(url) or (is_loopback(_host(named)) and is_loopback(_host(url)))

    def secret(value: Any, variable: str) -> str:
        return value.get_secret_value() if value and (same_host or variable in os.environ) else ""

    custom_headers = dict(settings.client.custom_headers)
    if not same_host:
        # Blank and not absent, since a Prefect process adds its profile's headers to those that it is given.
        custom_headers = dict.fromkeys(custom_headers, "") | json.loads(os.environ.get(HEADERS) or "{}")
    # PREFECT_UI_URL belongs to the API that is named with it. For any other, Prefect derives the address.
    changes: dict[str, Any] = {"api": {"url": url}}
    if named and named.rstrip("/") != url:
        changes["ui_url"] = None
    return Connection(
        url=url,
        page=(_settings(**changes).ui_url or url).rstrip("/"),
        verify=_verification(settings),
        key=secret(settings.api.key, KEY),
        auth_string=secret(settings.api.auth_string, AUTH_STRING),
        custom_headers=custom_headers,
    )


def _settings(**changes: Any) -> "Settings":
    try:
        from prefect.settings import Settings  # slow to import, and a dashboard that only reads never needs it

        return Settings(**changes)
    except ValueError as error:
        # The error's own text would repeat the value, which may be a secret.
        raise UsageError(
            f"Prefect's settings cannot be read ({type(error).__name__}); `prefect config view` says why"
        ) from None


def _verification(settings: "Settings") -> ssl.SSLContext | bool:
    if settings.api.tls_insecure_skip_verify:
        return False
    if not settings.api.ssl_cert_file:
        return True
    try:
        return ssl.create_default_context(cafile=settings.api.ssl_cert_file)
    except OSError as error:
        raise UsageError(f"PREFECT_API_SSL_CERT_FILE, {settings.api.ssl_cert_file}: {cause(error)}") from None


def _host(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""
