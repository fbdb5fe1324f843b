"""Fixed-column text as editors and transfers leave it."""

import codecs
import math

from iono_pipeline.errors import InputError

_BOMS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}


def as_utf8(data: bytes) -> bytes:
    """The text without a byte-order mark, and recoded if it was UTF-16 or UTF-32."""
    encoding = next((name for bom, name in _BOMS.items() if data.startswith(bom)), "")
    if not encoding and len(data) >= 16:
        encoding = {(0, 8): "utf-16-le", (8, 0): "utf-16-be"}.get((data[:16:2].count(0), data[1:16:2].count(0)), "")
    if encoding:
        data = data.decode(encoding, "replace").encode()
    return data.removeprefix(codecs.BOM_UTF8)


def normalised(data: bytes) -> bytes:
    """`as_utf8`, and without leading blank lines, bare carriage returns or a DOS end-of-file mark."""
    data = as_utf8(data)
    head = data[:4096]
    if b"\r\r\n" in head:
        data = data.replace(b"\r\r\n", b"\n")
    elif b"\r" in head and b"\n" not in head:
        data = data.replace(b"\r", b"\n")
    head = data[:4096]
    blank = head[: len(head) - len(head.lstrip())].rfind(b"\n") + 1
    return data[blank:].removesuffix(b"\x1a")


def decoded(data: bytes) -> str:
    """UTF-8, or else one character for each byte."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


def lines_of(data: bytes) -> list[str]:
    return decoded(data).replace("\r", "").removesuffix("\n").split("\n")


def number(field: str) -> float:
    """A Fortran number. A blank field is zero."""
    value = float(field.replace("D", "E").replace("d", "e")) if field.strip() else 0.0
    if not math.isfinite(value):
        raise ValueError(f"'{field.strip()}' is not a number")
    return value


class Unreadable:
    """A tally of records that could not be read, so that none is lost without a word."""

    def __init__(self) -> None:
        self.count = 0
        self._first_line = 0

    def add(self, line: int, count: int = 1) -> None:
        self._first_line = self._first_line or line
        self.count += count

    def problems(self, what: str = "record") -> tuple[str, ...]:
        if not self.count:
            return ()
        noun = what if self.count == 1 else f"{what}s"
        return (f"{self.count} unreadable {noun} left out, the first at line {self._first_line}",)

    def refuse_if_empty(self, rows: int, what: str) -> None:
        if not rows:
            raise InputError("; ".join([f"it holds no {what}", *self.problems()]))
