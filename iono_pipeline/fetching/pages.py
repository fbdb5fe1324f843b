"""What a web server's page is: the index of a folder, a form for logging in, or a notice of an outage."""

import html
import re
from urllib.parse import urljoin

_PAGE_START = re.compile(rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?<(!doctype html|!--|html|head|body|title|form)", re.I)
_LOGIN_PAGE = re.compile(rb"<input[^>]*type=[\"']?password|<(title|h1)[^>]*>[^<]*\b(log|sign)[ -]?(in|on)\b", re.I)
_OUTAGE_PAGE = re.compile(rb"<(title|h1)[^>]*>[^<]*\b(maintenance|unavailable|outage|error)\b", re.I)
_OF_A_WEB_SITE = re.compile(r"\.(html?|css|js|php|aspx?|jsp|pdf|png|jpe?g|gif|svg|ico)$", re.I)
_LOGIN_PATH = re.compile(r"\b(log-?in|sign-?in|oauth2?|authorize|sso)\b", re.I)
_LINK = re.compile(r"""<a\s[^>]*?href=["']?([^"'\s>]+)|(https?://[-\w@:%+.~#?&/=]+)""", re.I)


def is_page(body: bytes) -> bool:
    return bool(_PAGE_START.match(body))


def is_login_page(body: bytes) -> bool:
    return bool(_LOGIN_PAGE.search(body))


def is_outage_page(body: bytes) -> bool:
    return bool(_OUTAGE_PAGE.search(body))


def may_be_data(name: str) -> bool:
    """Whether a link could be to GNSS data in this folder, whose names have a day or a year in them."""
    return "/" not in name.rstrip("/") and sum(map(str.isdigit, name)) >= 2 and not _OF_A_WEB_SITE.search(name)


def is_login_path(path: str) -> bool:
    return bool(_LOGIN_PATH.search(path))


def linked_names(body: bytes, folders: list[str]) -> list[str]:
    """The paths below a folder that its page links to. `folders` are its URLs, each ending in a slash."""
    names = set()
    for href, bare in _LINK.findall(body.decode(errors="ignore")):
        try:
            link = _without_scheme(urljoin(folders[-1], html.unescape(href or bare).partition("#")[0]))
        except ValueError:
            continue
        for folder in map(_without_scheme, folders):
            if link.startswith(folder) and link != folder:
                names.add(link.removeprefix(folder))
    return sorted(names)


def _without_scheme(url: str) -> str:
    """Without any login too, which a page's own links never have."""
    return re.sub(r"^https?://([^/]*@)?", "", url)
