"""Getting a Dask client: a cluster on this machine's loopback, a scheduler by address, or a configured class."""

import logging
import pkgutil
import signal
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.machinery import ModuleSpec
from multiprocessing import resource_tracker
from typing import TYPE_CHECKING, Any

from iono_pipeline.catalog.model import Cluster
from iono_pipeline.errors import IonoError, UsageError
from iono_pipeline.pipeline.engine import tls
from iono_pipeline.remote import cause, redacted

if TYPE_CHECKING:
    from distributed import Client

LOOPBACK = "127.0.0.1"
# Dask tells glibc to return freed memory at once. Then the system must clear new pages for every temporary array,
# which costs a third of a run. These keep arrays of up to 32 MiB in memory that is used again.
ALLOCATOR = {"MALLOC_MMAP_THRESHOLD_": 32 << 20, "MALLOC_TRIM_THRESHOLD_": 256 << 20, "MALLOC_ARENA_MAX": 1}
_WORKER_CONFIG: dict[str, Any] = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",  # at its usual pace, this watch takes a tenth of a core
    **{f"distributed.nanny.pre-spawn-environ.{name}": value for name, value in ALLOCATOR.items()},
}
_PAGE_GUARD = "iono_pipeline.pipeline.engine.page_guard"
# Dask Gateway's cluster has these as Dask's own do, but not their base class.
_CLUSTER_METHODS = ("adapt", "scale", "get_client", "__enter__", "__exit__")


@contextmanager
def connect(workers: int | None, scheduler: str | None, configured: Cluster | None = None) -> Iterator["Client"]:
    from distributed import Client  # slow to import, and a run with nothing to do never needs it

    if scheduler is None:
        cluster = _configured_cluster(configured) if configured and not workers else local_cluster(workers)
        with cluster as address, Client(address, set_as_default=False) as client:
            yield client
        return
    with _client_of(scheduler) as client:
        yield client


def _client_of(scheduler: str) -> "Client":
    from distributed import Client

    address = redacted(scheduler)
    if scheduler.startswith("gateway://"):
        raise UsageError(
            "a Dask Gateway is not joined by address; give cluster.type dask_gateway.GatewayCluster in the catalog"
        )
    encrypted = scheduler.startswith("tls://")
    security = tls.certificates(f"the scheduler {address}", "client") if encrypted else None
    if not encrypted and tls.is_required():
        raise UsageError(f"Dask's configuration requires encryption, and {address} is no tls:// address")
    try:
        return Client(scheduler, timeout=10, security=security, set_as_default=False)
    except ValueError as error:
        raise UsageError(f"'{address}' is not a scheduler address such as tcp://host:8786 ({error})") from None
    except OSError as error:
        if encrypted:
            raise IonoError(
                f"no Dask scheduler answers at {address}, or it and we do not trust each other's certificates "
                f"({cause(error)})"
            ) from None
        raise IonoError(f"no Dask scheduler answers at {address}; one that uses TLS needs a tls:// address") from None


@contextmanager
def _configured_cluster(configured: Cluster) -> Iterator[Any]:
    try:
        kind = pkgutil.resolve_name(configured.type)
    except (ImportError, AttributeError) as error:
        raise UsageError(
            f"cluster.type {configured.type} cannot be imported ({error}); is its package installed?"
        ) from None
    if not (isinstance(kind, type) and all(hasattr(kind, method) for method in _CLUSTER_METHODS)):
        raise UsageError(f"cluster.type {configured.type} is not a Dask cluster class")
    with _main_script_hidden():
        try:
            cluster = kind(**configured.options)
        except Exception as error:
            raise IonoError(f"the cluster {configured.type} did not start: {cause(error)}") from None
        with cluster:
            cluster.adapt(minimum=configured.min_workers, maximum=configured.max_workers)
            yield cluster


@contextmanager
def local_cluster(workers: int | None, dashboard_port: int = 0) -> Iterator[str]:
    """The scheduler's address. Processes, not threads: much of the work on a file is Python."""
    import dask
    from dask.system import CPU_COUNT
    from distributed import LocalCluster

    guarded = {
        key: [*dask.config.get(key), _PAGE_GUARD]
        for key in ("distributed.scheduler.preload", "distributed.worker.preload")
    }
    if tls.is_required():
        tls.certificates("a local cluster with required encryption", "client", "scheduler", "worker")
    start = partial(
        LocalCluster,
        n_workers=workers or CPU_COUNT,
        threads_per_worker=1,
        memory_limit=0,  # results live in the store, so there is nothing that Dask could spill
        host=LOOPBACK,
        protocol="tls://" if tls.is_required() else "tcp://",
        dashboard_address=f"{LOOPBACK}:{dashboard_port}",
        scheduler_kwargs={"dashboard": dashboard_port > 0},
        silence_logs=logging.CRITICAL,
    )
    with (
        tempfile.TemporaryDirectory(prefix="iono-dask-", ignore_cleanup_errors=True) as scratch,
        dask.config.set(_WORKER_CONFIG | guarded | {"temporary-directory": scratch}),
        _main_script_hidden(),
        ExitStack() as stack,
    ):
        # Ctrl-C waits here for the start to end, since Dask cannot close a cluster that is half started.
        with ThreadPoolExecutor(1, initializer=_block_ctrl_c) as starter:
            cluster = starter.submit(lambda: stack.enter_context(start())).result()
        yield cluster.scheduler_address


def _block_ctrl_c() -> None:
    """In this thread, and so in the threads and workers that it starts.

    A terminal sends Ctrl-C to the workers too, and each would print a traceback. We stop them in order instead.
    """
    if hasattr(signal, "pthread_sigmask"):
        resource_tracker.ensure_running()  # it lifts the block of whichever thread first needs it
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})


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
