"""Printing text that may have come from a file."""

import re
import sys

_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_MOST_LINES = 25


def say(text: str = "") -> None:
    print(_CONTROLS.sub("?", text), flush=True)


def complain(text: str) -> None:
    print(_CONTROLS.sub("?", text), file=sys.stderr)


def shortened(lines: list[str], table: str = "") -> list[str]:
    """The first lines, and where to find the rest."""
    more = len(lines) - _MOST_LINES
    return lines[:_MOST_LINES] + [f"and {more} more" + f"; see `iono export STORE {table}`" * bool(table)] * (more > 0)
