"""Printing text that may have come from a file."""

import re
import sys

_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_MOST_LINES = 25


def say(text: str = "") -> None:
    """What the terminal's encoding lacks, such as a letter in a reference's source, is printed as an escape."""
    encoding = sys.stdout.encoding or "utf-8"
    print(_CONTROLS.sub("?", text).encode(encoding, "backslashreplace").decode(encoding), flush=True)


def complain(text: str) -> None:
    print(_CONTROLS.sub("?", text), file=sys.stderr)


def shortened(lines: list[str], table: str = "") -> list[str]:
    """The first lines, and where to find the rest."""
    more = len(lines) - _MOST_LINES
    return lines[:_MOST_LINES] + [f"and {more} more" + f"; see `iono export STORE {table}`" * bool(table)] * (more > 0)
