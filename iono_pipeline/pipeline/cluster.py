"""Getting a Dask client: a cluster on this machine's loopback, or any scheduler by address."""

import logging
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec
from typing import TYPE_CHECKING

from iono_pipeline.errors import IonoError, UsageError
from iono_pipeline.remote import redacted

if TYPE_CHECKING:
    from distributed import Client

LOOPBACK = "127.0.0.1"


@contextmanager
def connect(workers: int | None, scheduler: str | None) -> Iterator["Client"]:
    from distributed import Client  # slow to import, and a run with nothing to do never needs it

    if scheduler is None:
        with local_cluster(workers) as address, Client(address, set_as_default=False) as client:
            yield client
        return
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except ValueError as error:
        raise UsageError(
            f"'{redacted(scheduler)}' is not a scheduler address such as tcp://host:8786 ({error})"
        ) from None
    except OSError:
        raise IonoError(f"no Dask scheduler answers at {redacted(scheduler)}") from None
    with client:
        yield client


@contextmanager
def local_cluster(workers: int | None, dashboard_port: int | None = None) -> Iterator[str]:
    """The scheduler's address. Processes, not threads: much of the work on a file is Python."""
    import dask
    from dask.system import CPU_COUNT
    from distributed import LocalCluster

    with (
        tempfile.TemporaryDirectory(prefix="iono-dask-", ignore_cleanup_errors=True) as scratch,
        dask.config.set({"distributed.worker.profile.enabled": False, "temporary-directory": scratch}),
        _main_script_hidden(),
        LocalCluster(
            n_workers=workers or CPU_COUNT,
            threads_per_worker=1,
            memory_limit=0,  # results live in the store, so there is nothing that Dask could spill
            host=LOOPBACK,
            protocol="tcp://",
            dashboard_address=f"{LOOPBACK}:{dashboard_port or 0}",
            scheduler_kwargs={"dashboard": dashboard_port is not None},
            silence_logs=logging.CRITICAL,
        ) as cluster,
    ):
        yield cluster.scheduler_address


@contextmanager
def _main_script_hidden() -> Iterator[None]:
    """A spawned worker would run the caller's script again. None needs it, so `run` works without a main guard."""
    main = sys.modules["__main__"]
    spec = getattr(main, "__spec__", None)
    main.__spec__ = ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec
