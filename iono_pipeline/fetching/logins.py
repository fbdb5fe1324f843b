"""The secrets and proxies that this process's environment holds for a web host.

aiohttp can read them itself, but it sends the `default` entry of .netrc to any host that a redirect names, and it logs
the words of a .netrc that it cannot parse.
"""

import base64
import netrc
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.request import getproxies, proxy_bypass

from yarl import URL

TOKENS = "IONO_TOKENS"
_LOOPBACK = re.compile(r"localhost|127(\.\d+){3}|::1")


class LoginError(PermissionError):
    """A host wants a login that it did not get. The message says how to give one, and holds no secret."""


@dataclass(frozen=True)
class Login:
    """`authorization` is the value of that header, and `source` says where it came from."""

    authorization: str = field(repr=False)
    source: str


def address(url: URL) -> str:
    """The host, with its port if that is not the usual one."""
    return str(url.host) if url.is_default_port() else f"{url.host}:{url.port}"


def login_for(url: URL, asked: URL) -> Login | None:
    """The login for one step of a request for `asked`. A redirect cannot make it cross a network unencrypted."""
    is_asked_host = (url.scheme, address(url)) == (asked.scheme, address(asked))
    if is_asked_host and asked.user is not None:
        return Login(_basic(asked.user, asked.password or ""), "the login in the URL")
    if not (url.scheme == "https" or is_asked_host or _LOOPBACK.fullmatch(str(url.host))):
        return None
    if token := _tokens().get(address(url)):
        return Login(f"Bearer {token}", f"the token for {address(url)} in {TOKENS}")
    if entry := _netrc_entries().get(str(url.host)):
        user, account, password = entry
        return Login(_basic(user or account or "", password or ""), f"the login for {url.host} in .netrc")
    return None


def how_to_log_in(asked: URL, reached: URL) -> str:
    """`reached` is where the redirects ended, and so the host that asks for the password."""
    return (
        f"put `machine {reached.host} login NAME password PASSWORD` in ~/.netrc, or set "
        f"{TOKENS}={address(asked)}=TOKEN for a bearer token, here and on every worker"
    )


def proxy_for(url: URL) -> URL | None:
    """By http_proxy, https_proxy and no_proxy."""
    proxy = getproxies().get(url.scheme)
    if not proxy or proxy_bypass(address(url)):
        return None
    try:
        parsed = URL(proxy if "://" in proxy else f"http://{proxy}")
        if parsed.scheme in ("http", "https") and parsed.host and parsed.port and parsed.path_qs == "/":
            return parsed
    except ValueError:
        pass  # its message could quote the password
    raise LoginError(f"{url.scheme}_proxy must be like http://HOST:PORT or http://NAME:PASSWORD@HOST:PORT")


def _basic(user: str, password: str) -> str:
    return "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()


def _tokens() -> dict[str, str]:
    tokens = {}
    for entry in os.environ.get(TOKENS, "").replace(",", " ").split():
        parts = re.fullmatch(r"([\w.:-]+)=([!-<>-~][!-~]*)", entry)
        if not parts:
            raise LoginError(f"{TOKENS} must be like HOST=TOKEN, with spaces between several")
        tokens[parts[1].lower()] = parts[2]
    return tokens


def _netrc_entries() -> dict[str, tuple[str, str | None, str | None]]:
    """By machine, without the default entry."""
    path = Path(os.environ.get("NETRC") or os.path.expanduser("~/.netrc"))
    try:
        entries = netrc.netrc(path).hosts
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except OSError as error:
        raise LoginError(f"{path} cannot be read: {error.strerror}") from None
    except (netrc.NetrcParseError, UnicodeError):
        raise LoginError(f"{path} is no valid .netrc; write `machine HOST login NAME password PASSWORD`") from None
    return {machine.lower(): entry for machine, entry in entries.items() if machine != "default"}
