"""Who may ask what: the Host check, the token, and the guard against requests forged by other sites."""

import hashlib
import hmac
from collections.abc import Awaitable, Callable
from urllib.parse import quote

from fastapi import Request, Response
from fastapi.responses import JSONResponse, RedirectResponse

from iono_pipeline.origins import READING_METHODS, host_name, is_from_another_site, is_loopback

TOKEN_VARIABLE, LEAST_TOKEN_LENGTH = "IONO_TOKEN", 16
COOKIE, LOGIN = "iono_login", "/login"
_OPEN = (LOGIN, "/static/style.css")
# plotly.js sets styles inline, and needs nothing else beyond the site's own files.
_POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
_POLICY += "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def same_secret(given: str, expected: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), expected.encode())


def cookie_for(token: str) -> str:
    """The browser keeps this, and never the token itself."""
    return hmac.new(token.encode(), b"iono-pipeline login", hashlib.sha256).hexdigest()


async def guard(request: Request, proceed: Callable[[Request], Awaitable[Response]]) -> Response:
    response = _refusal(request, request.app.state.site.token) or await proceed(request)
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    return response


def _refusal(request: Request, token: str) -> Response | None:
    headers, path = request.headers, request.scope["path"]
    # Another site can point its own name at this machine. With a token that gains it nothing, so any name will do.
    if not token and not is_loopback(host_name(headers)):
        return _refused(400, f"this dashboard answers only as localhost; set {TOKEN_VARIABLE} to use another name")
    if request.method not in READING_METHODS:
        if is_from_another_site(headers):
            return _refused(403, "a request from another site cannot change anything")
        # No page can send JSON to another site without first asking leave, which is never given.
        if path != LOGIN and headers.get("content-type", "").partition(";")[0].strip() != "application/json":
            return _refused(415, "send the request as application/json")
    bearer, cookie = headers.get("authorization", ""), request.cookies.get(COOKIE, "")
    if not token or path in _OPEN or same_secret(bearer, f"Bearer {token}") or same_secret(cookie, cookie_for(token)):
        return None
    if "text/html" in headers.get("accept", "") and request.method == "GET":
        query = request.scope["query_string"].decode("latin-1")
        return RedirectResponse(f"{LOGIN}?then={quote(path + f'?{query}' * bool(query), safe='')}", 303)
    return _refused(401, "give the token as 'Authorization: Bearer TOKEN'", {"WWW-Authenticate": "Bearer"})


def _refused(status: int, reason: str, headers: dict[str, str] | None = None) -> Response:
    return JSONResponse({"detail": reason}, status, headers)
