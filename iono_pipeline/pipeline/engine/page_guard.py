"""A Dask preload that closes the pages of a scheduler or a worker to other sites.

Dask answers any Host, and lets any origin open its WebSockets. Its pages show file names, logs and tracebacks.
"""

from typing import Any

from tornado.httputil import HTTPServerRequest
from tornado.routing import Matcher, Rule
from tornado.web import RequestHandler

from iono_pipeline.origins import refusal


class _Foreign(Matcher):
    def match(self, request: HTTPServerRequest) -> dict[str, Any] | None:
        refused = refusal(request.method or "", request.headers)
        return None if refused is None else {"target_kwargs": {"refused": refused}}


class _Refusing(RequestHandler):
    def initialize(self, refused: tuple[int, str]) -> None:
        self._status, self._explanation = refused

    def prepare(self) -> None:
        self.set_status(self._status)
        self.finish({"detail": self._explanation})


def dask_setup(server: Any) -> None:
    """Dask calls this as the server starts."""
    server.http_application.default_router.rules.insert(0, Rule(_Foreign(), _Refusing))
