"""Prefect's server, closed to other sites' pages: `python -m iono_pipeline.flows.server --port 4200`.

`prefect server start` answers any Host and any Origin, so any page in the user's browser could start a flow.
"""

import argparse
import os
from collections.abc import Collection

import uvicorn
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from iono_pipeline.origins import refusal


class Guarded:
    """An application that answers only as loopback or as one of `other_names`, and only its own pages."""

    def __init__(self, application: ASGIApp, other_names: Collection[str] = ()) -> None:
        self._application, self._other_names = application, other_names

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_unframed(message: Message) -> None:
            # In a frame, another site could have the user click on Prefect's own page.
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["X-Frame-Options"] = "DENY"
            await send(message)

        await self._answerer(scope)(scope, receive, send_unframed)

    def _answerer(self, scope: Scope) -> ASGIApp:
        if scope["type"] == "lifespan":
            return self._application
        refused = refusal(scope.get("method", "GET"), Headers(scope=scope), self._other_names)
        if refused is None:
            return self._application
        if scope["type"] == "websocket":
            return WebSocketClose()
        status, reason = refused
        return JSONResponse({"detail": reason}, status)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--host", default="127.0.0.1", help="The address to listen on.")
    parser.add_argument("--port", type=int, default=4200)
    parser.add_argument("--name", action="append", default=[], help="A host name to answer to besides loopback.")
    arguments = parser.parse_args()
    # Prefect reads this when it is imported. Its page then calls the API by whichever name it was opened.
    os.environ["PREFECT_SERVER_UI_API_URL"] = "/api"
    from prefect.server.api.server import create_app
    from prefect.settings import get_current_settings

    settings = get_current_settings().server
    uvicorn.run(
        Guarded(create_app(final=True), arguments.name),
        host=arguments.host,
        port=arguments.port,
        timeout_keep_alive=settings.api.keepalive_timeout,
        log_level=settings.logging_level.lower(),
    )


if __name__ == "__main__":
    main()
