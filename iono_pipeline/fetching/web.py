"""Files over HTTP, where only the server's own "not found" means that a file is absent."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import aiohttp
from fsspec.asyn import sync_wrapper
from fsspec.implementations.http import HTTPFileSystem
from yarl import URL

from iono_pipeline.fetching import pages
from iono_pipeline.fetching.logins import LoginError, address, how_to_log_in, login_for, proxy_for

_REDIRECTS = (301, 302, 303, 307, 308)
_MOST_REDIRECTS = 12
_PAGE_BYTES = 1 << 18
_CHANGE_MARKS = ("ETag", "Content-MD5", "Last-Modified")
# Options of fsspec that may hold a secret, and so go only to the host that was asked.
_PRIVATE_OPTIONS = ("auth", "headers", "cookies", "params")


class AnswerError(OSError):
    """A server answered, but with neither what was asked for nor "not found"."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


@dataclass(frozen=True)
class _Answer:
    """The end of a chain of redirects. `logins` names those that were sent on the way."""

    asked: URL
    url: URL
    status: int
    headers: Mapping[str, str]
    body: bytes
    logins: tuple[str, ...]

    @property
    def is_html(self) -> bool:
        return "html" in self.headers.get("Content-Type", "html")

    @property
    def went_elsewhere(self) -> bool:
        """Whether redirects led to another thing, and not to the same one in another place."""
        name = self.asked.path.rstrip("/").rpartition("/")[2]
        return name not in self.url.path.split("/")

    def login_error(self, what: str) -> LoginError:
        tried = f" in spite of {' and '.join(self.logins)}" if self.logins else ""
        return LoginError(f"{address(self.asked)} {what}{tried}; to log in, {how_to_log_in(self.asked, self.url)}")


class WebFiles(HTTPFileSystem):
    """Follows redirects itself, so that each host gets its own login and no other."""

    def __init__(self, client_kwargs: Mapping[str, Any] | None = None, **options: Any) -> None:
        session_options = dict(client_kwargs or {}) | {"trust_env": False}
        private = {name: session_options.pop(name) for name in _PRIVATE_OPTIONS if name in session_options}
        super().__init__(client_kwargs=session_options, get_client=_session, **(private | options))

    async def _cat_file(self, url: str, start: int | None = None, end: int | None = None, **_: Any) -> bytes:
        span = {"Range": f"bytes={start or 0}-{end - 1 if end else ''}"} if start or end else {}
        return _checked(await self._follow("GET", url, span)).body

    async def _info(self, url: str, **_: Any) -> dict[str, Any]:
        """`is_page` tells a web page from a file of data."""
        plain = {"Accept-Encoding": "identity"}
        answer = await self._follow("HEAD", url, plain)
        # Some servers and signed links refuse HEAD, and only its body tells what a page is.
        if answer.status != 200 or answer.is_html or "Content-Length" not in answer.headers:
            answer = await self._follow("GET", url, plain, _PAGE_BYTES)
        headers = _checked(answer).headers
        has_size = "Content-Length" in headers and headers.get("Content-Encoding", "") in ("", "identity")
        return {
            "name": url,
            "type": "file",
            "size": int(headers["Content-Length"]) if has_size else None,
            "is_page": pages.is_page(answer.body),
            **{mark: headers[mark] for mark in _CHANGE_MARKS if headers.get(mark)},
        }

    async def _ls(self, url: str, detail: bool = True, **_: Any) -> list[Any]:
        folder = url.rstrip("/") + "/"
        answer = _checked(await self._follow("GET", folder, {}), expect_page=True)
        reached = answer.url.with_query(None)
        base = str(reached) if reached.name == URL(folder[:-1]).name else str(reached.join(URL(".")))
        names = pages.linked_names(answer.body, [folder, base.rstrip("/") + "/"])
        names = [name for name in names if "?" not in name]  # those sort the page, or choose its language
        # An index may have a form for logging in or a notice beside its files, but other pages link to no data.
        has_data = any(map(pages.may_be_data, names))
        if pages.is_login_page(answer.body) and not has_data:
            raise answer.login_error("answers with a login page")
        is_unrelated = not names and URL(folder[:-1]).name.encode() not in answer.body and answer.body.strip()
        if is_unrelated or (pages.is_outage_page(answer.body) and not has_data):
            raise AnswerError(f"{address(answer.asked)} answers with a page that is no index of the folder", 200)
        entries = [
            {"name": folder + name, "size": None, "type": "directory" if name.endswith("/") else "file"}
            for name in names
        ]
        return entries if detail else [entry["name"] for entry in entries]

    ls = sync_wrapper(_ls)

    async def _follow(self, method: str, location: str, headers: dict[str, str], most_bytes: int = 0) -> _Answer:
        session, logins = await self.set_session(), dict[str, None]()
        asked = url = self.encode_url(location)
        for _ in range(_MOST_REDIRECTS):
            options = self._options_for(url, asked)
            options["headers"] = dict(options.get("headers", {})) | headers
            has_own_login = "auth" in options or "authorization" in map(str.lower, options["headers"])
            if not has_own_login and (login := login_for(url, asked)):
                options["headers"]["Authorization"] = login.authorization
                logins[login.source] = None
            async with session.request(method, url.with_user(None), **options) as response:
                if response.status not in _REDIRECTS or "Location" not in response.headers:
                    body = await _body(response, most_bytes)
                    return _Answer(asked, url, response.status, response.headers, body, tuple(logins))
                # A signed link has to stay exactly as it was written.
                url = url.join(URL(response.headers["Location"].replace(" ", "%20"), encoded=True))
            if url.scheme not in ("http", "https") or not url.host:
                raise AnswerError(f"{address(asked)} redirects to something that is no web address", 400)
        raise _Answer(asked, url, 0, {}, b"", tuple(logins)).login_error("redirects without end")

    def _options_for(self, url: URL, asked: URL) -> dict[str, Any]:
        options = {"proxy": proxy_for(url), **self.kwargs, "allow_redirects": False}
        if (url.scheme, address(url)) == (asked.scheme, address(asked)):
            return options
        return {name: value for name, value in options.items() if name not in _PRIVATE_OPTIONS}


async def _session(**options: Any) -> aiohttp.ClientSession:
    """A login lasts as a cookie, which aiohttp would not keep for a host that is given by its number."""
    return aiohttp.ClientSession(**{"cookie_jar": aiohttp.CookieJar(unsafe=True), **options})


async def _body(response: aiohttp.ClientResponse, most_bytes: int) -> bytes:
    """All of it, or with `most_bytes` its start: as much of a page, and only the first bytes of anything else."""
    if not most_bytes:
        return await response.read()
    body = b""
    async for chunk in response.content.iter_any():
        body += chunk
        if len(body) >= (most_bytes if pages.is_page(body) else 256):
            break
    return body


def _checked(answer: _Answer, expect_page: bool = False) -> _Answer:
    """The answer, if it is what was asked for. Raises FileNotFoundError if the server says that there is none."""
    host, status = address(answer.asked), answer.status
    at_login = pages.is_login_path(answer.url.path) and not pages.is_login_path(answer.asked.path)
    is_page = pages.is_page(answer.body) or (expect_page and answer.is_html)
    if status == 407:
        raise LoginError(f"the proxy wants a login; set {answer.url.scheme}_proxy=http://NAME:PASSWORD@HOST:PORT")
    if status in (401, 403):
        raise answer.login_error(f"refuses access ({status})")
    if status >= 500 or status in (408, 429):
        raise AnswerError(f"{host} answers with status {status}", status)
    if at_login and (is_page or answer.went_elsewhere):
        raise answer.login_error(f"redirects to a login page at {address(answer.url)}")
    if status in (404, 410):
        raise FileNotFoundError(str(answer.asked.with_user(None).with_query(None)))
    if status >= 300:
        raise AnswerError(f"{host} answers with status {status}", status)
    if is_page and answer.went_elsewhere:
        raise answer.login_error(f"redirects to another page at {address(answer.url)}, perhaps for a login")
    if is_page and not expect_page and pages.is_login_page(answer.body):
        raise answer.login_error("answers with a login page")
    return answer
