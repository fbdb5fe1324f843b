"""The application: its routes, its files, and how it answers a failure."""

import gzip
from functools import cache
from importlib.metadata import version
from importlib.resources import files

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from iono_pipeline.dashboard import api, drilldown, families, form, login, overview, runs
from iono_pipeline.dashboard.rendering import render
from iono_pipeline.dashboard.security import guard
from iono_pipeline.dashboard.site import Site
from iono_pipeline.errors import IonoError, StoreError, UsageError
from iono_pipeline.remote import redacted
from iono_pipeline.report.assets import packed_plotly, static_text

_router = APIRouter(include_in_schema=False)
_DESCRIPTION = "Times are GPS time, and delays are metres at GPS L1. Send bodies as application/json."


def create_app(site: Site) -> FastAPI:
    """FastAPI's own pages for the schema load their scripts from the internet, so /docs is ours."""
    app = FastAPI(
        title="iono-pipeline", version=version("iono-pipeline"), description=_DESCRIPTION, docs_url=None, redoc_url=None
    )
    app.state.site = site
    app.middleware("http")(guard)
    for module in (overview, families, drilldown, runs, form, login, api):
        app.include_router(module.router)
    app.include_router(_router)
    for kind in (IonoError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _failure)
    return app


def _failure(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        problems = (f"{'.'.join(map(str, one['loc'][1:])) or 'the body'}: {one['msg']}" for one in error.errors())
        status, message = 422, "; ".join(problems).replace("Value error, ", "")
    elif isinstance(error, HTTPException):
        status, message = error.status_code, error.detail
    else:
        status, message = (
            400 if isinstance(error, UsageError) else 503 if isinstance(error, StoreError) else 409,
            str(error),
        )
    if request.scope["path"].startswith("/api/"):
        return JSONResponse({"detail": redacted(message)}, status)
    page = render(request, "failure.html", message=redacted(message))
    page.status_code = status
    return page


@cache
def _static() -> dict[str, tuple[str, str]]:
    own = {file.name: file.read_text("utf-8") for file in files("iono_pipeline.dashboard").joinpath("static").iterdir()}
    return {
        "style.css": ("text/css", static_text("style.css") + own.pop("style.css")),
        "charts.js": ("text/javascript", static_text("charts.js")),
        **{name: ("text/javascript", text) for name, text in own.items()},
    }


@_router.get("/static/{name}")
def static(request: Request, name: str) -> Response:
    if name == "plotly.js":
        kept, packed = {"Cache-Control": "private, max-age=3600"}, "gzip" in request.headers.get("accept-encoding", "")
        if packed:
            return Response(packed_plotly(), media_type="text/javascript", headers=kept | {"Content-Encoding": "gzip"})
        return Response(gzip.decompress(packed_plotly()), media_type="text/javascript", headers=kept)
    if name not in _static():
        raise HTTPException(404, "there is no such file")
    return Response(_static()[name][1], media_type=_static()[name][0])


@_router.get("/docs")
def docs(request: Request) -> Response:
    return render(request, "docs.html", schema=request.app.openapi())
