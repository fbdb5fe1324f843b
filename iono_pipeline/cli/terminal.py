"""Printing text that may have come from a file."""

import re
import sys

_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def say(text: str = "") -> None:
    print(_CONTROLS.sub("?", text))


def complain(text: str) -> None:
    print(_CONTROLS.sub("?", text), file=sys.stderr)
