"""Running the dashboard beside the other services, in a thread."""

import contextlib
import socket
import threading
from collections.abc import Iterator

import uvicorn

from iono_pipeline.dashboard.app import create_app
from iono_pipeline.dashboard.security import LEAST_TOKEN_LENGTH, TOKEN_VARIABLE
from iono_pipeline.dashboard.site import Site
from iono_pipeline.errors import IonoError, UsageError
from iono_pipeline.origins import is_loopback
from iono_pipeline.remote import cause

DEFAULT_PORT = 8050
_STOP_S = 5


def _listen(host: str, port: int | None) -> socket.socket:
    """Without a port it takes the default, or any other if that is in use."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if port is None:
        with contextlib.suppress(OSError):
            return socket.create_server((host, DEFAULT_PORT), family=family)
    try:
        return socket.create_server((host, port or 0), family=family)
    except OSError as error:
        raise IonoError(
            f"cannot listen on {host}, port {port or DEFAULT_PORT}: {cause(error)}; see --host and --port"
        ) from None


@contextlib.contextmanager
def dashboard(site: Site, host: str, port: int | None) -> Iterator[str]:
    """Yields its URL."""
    if (site.token or not is_loopback(host)) and len(site.token) < LEAST_TOKEN_LENGTH:
        raise UsageError(
            f"any address but loopback needs a token, and a token needs {LEAST_TOKEN_LENGTH} characters or more; "
            f"set {TOKEN_VARIABLE}"
        )
    config = uvicorn.Config(
        create_app(site), log_level="error", access_log=False, server_header=False, timeout_graceful_shutdown=_STOP_S
    )
    with _listen(host, port) as listener:
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), name="dashboard", daemon=True)
        url = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        thread.start()
        try:
            yield url
        finally:
            server.should_exit = True
            thread.join(2 * _STOP_S)
