"""Telling a request of this machine's user from one that another site's page makes through their browser."""

import ipaddress
from collections.abc import Collection, Mapping

READING_METHODS = ("GET", "HEAD")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def host_name(headers: Mapping[str, str]) -> str:
    """The Host header without its port."""
    host = headers.get("host", "")
    name, _, port = host.rpartition(":")
    return name if port.isdecimal() else host


def has_foreign_origin(headers: Mapping[str, str]) -> bool:
    origin = headers.get("origin")
    return bool(origin and origin.partition("://")[2] != headers.get("host"))


def is_from_another_site(headers: Mapping[str, str]) -> bool:
    """Also true of a followed link, which has no Origin."""
    return has_foreign_origin(headers) or headers.get("sec-fetch-site", "none") not in ("none", "same-origin")


def refusal(method: str, headers: Mapping[str, str], other_names: Collection[str] = ()) -> tuple[int, str] | None:
    """The status and the reason with which a server that has no login refuses a request, or None to answer it.

    Another site can point its own name at this machine, so the Host must be loopback or one of `other_names`.
    Prefect and Dask let any origin read their answers and open their WebSockets, so a foreign Origin is refused
    whatever the method. A link from another site still opens the page.
    """
    name = host_name(headers)
    if not is_loopback(name) and name not in other_names:
        return 400, "this server answers only as localhost"
    if has_foreign_origin(headers) or (method not in READING_METHODS and is_from_another_site(headers)):
        return 403, "this server answers no request from another site"
    return None
