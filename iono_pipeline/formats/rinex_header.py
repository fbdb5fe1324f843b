"""Header records of RINEX and IONEX files: sixty columns of content, then a label."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass

from iono_pipeline.errors import InputError
from iono_pipeline.formats.text import decoded, number

_LONGEST_HEADER = 4 << 20
# These records hold free text, where a non-ASCII letter may have been counted as one column or as two.
_TEXT_LABELS = ("COMMENT", "MARKER NAME", "MARKER NUMBER", "REC # / TYPE / VERS", "END OF HEADER")
_FIRST_LABEL = re.compile(rb"RINEX VERSION / TYPE[ \t\r]*\n")


@dataclass(frozen=True)
class Record:
    content: str
    label: str

    @classmethod
    def parse(cls, line: bytes) -> "Record":
        text = decoded(line).rstrip()
        label = text[60:80].strip().upper()
        if label not in _TEXT_LABELS and (not line.isascii() or len(text) < 74):
            for known in _TEXT_LABELS:
                if text.endswith(known):
                    return cls(text[: -len(known)].ljust(60), known)
        return cls(text[:60].ljust(60), label)


@dataclass(frozen=True)
class Header:
    records: tuple[Record, ...]
    end: int  # offset of the first byte after the header

    @property
    def version(self) -> float:
        try:
            return number(self.records[0].content[:9])
        except ValueError:
            raise InputError(f"its version '{self.records[0].content[:9].strip()}' is not a number") from None

    def contents(self, label: str) -> list[str]:
        return [record.content for record in self.records if record.label == label]


def _lines(data: bytes, start: int) -> Iterator[tuple[bytes, int]]:
    while start < len(data):
        end = data.find(b"\n", start) + 1 or len(data)
        yield data[start:end], end
        start = end


def read_header(data: bytes, start: int = 0) -> Header:
    records = []
    for line, end in _lines(data, start):
        records.append(Record.parse(line))
        if records[-1].label == "END OF HEADER":
            return Header(tuple(records), end)
        if end - start > _LONGEST_HEADER:
            break
    raise InputError("the file is cut short or malformed: its header has no END OF HEADER")


def joined_files(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each of the RINEX files that were joined end to end, with the number of lines before it."""
    # A header begins in mid-line if the file before it lacked its last newline.
    starts = [max(label.start() - 60, data.rfind(b"\n", 0, label.start()) + 1) for label in _FIRST_LABEL.finditer(data)]
    starts = [0, *(start for start in starts if data.find(b"\n", 0, start) >= 0)]
    lines_before = 0
    for start, stop in zip(starts, [*starts[1:], len(data)], strict=True):
        part = data[start:stop]
        yield lines_before, part.removesuffix(codecs.BOM_UTF8).rstrip(b"\x1a\r\n")
        lines_before += part.count(b"\n")
