"""Exchanging the token for a cookie."""

import re
from urllib.parse import parse_qs

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from iono_pipeline.dashboard.rendering import TEMPLATES
from iono_pipeline.dashboard.security import COOKIE, LOGIN, cookie_for, same_secret
from iono_pipeline.dashboard.site import ThisSite

router = APIRouter(include_in_schema=False)
_MOST_BYTES = 4096


@router.get(LOGIN)
def ask(site: ThisSite) -> Response:
    return _form(refused=False) if site.token else RedirectResponse("/", 303)


@router.post(LOGIN)
async def admit(request: Request, site: ThisSite, then: str = "/") -> Response:
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > _MOST_BYTES:
            return _form(refused=True)
    if not (site.token and same_secret(parse_qs(body.decode("latin-1")).get("token", [""])[0], site.token)):
        return _form(refused=True)
    response = RedirectResponse(then if re.fullmatch(r"/(\w[!-\[\]-~]*|\?[!-~]*)?", then) else "/", 303)
    secure = request.headers.get("origin", "").startswith("https:")
    response.set_cookie(COOKIE, cookie_for(site.token), httponly=True, samesite="strict", secure=secure)
    return response


def _form(refused: bool) -> Response:
    return HTMLResponse(TEMPLATES.get_template("login.html").render(refused=refused), 401 if refused else 200)
