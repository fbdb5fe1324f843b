"""STORE/report.html. Its first line names its run and carries a checksum of the rest."""

import re

from iono_pipeline.store.encoding import checksum
from iono_pipeline.store.objects import Objects

REPORT = "report.html"
_DOCTYPE = b"<!doctype html>"


def write_report(objects: Objects, label: str, page: str) -> None:
    body = page.encode().removeprefix(_DOCTYPE)
    objects.put({REPORT: _DOCTYPE + f"<!-- {label} {checksum(label.encode() + body)} -->".encode() + body})


def report_label(objects: Objects) -> str | None:
    """None if the report is missing or altered."""
    data = objects.get(REPORT) or b""
    mark = re.match(_DOCTYPE + rb"<!-- ([ -~]+?) (\w+) -->", data)
    return mark[1].decode() if mark and checksum(mark[1] + data[mark.end() :]) == mark[2].decode() else None
