"""Code bias products: CODE's DCB files and Bias-SINEX."""

import re
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache

import numpy as np

from iono_pipeline.errors import InputError
from iono_pipeline.formats.text import Unreadable, lines_of, number
from iono_pipeline.gnss.code_biases import CodeBias, CodeBiases
from iono_pipeline.gnss.signals import SATELLITE_NAMES, satellite_number
from iono_pipeline.gnss.time import DAY_S, GPS_EPOCH, gps_seconds

# The RINEX 2 names of DCB and IONEX files, in RINEX 3 terms.
LEGACY_CODES = {
    "G": {"P1": "C1W", "P2": "C2W", "C1": "C1C", "C2": "C2X"},
    "R": {"P1": "C1P", "P2": "C2P", "C1": "C1C", "C2": "C2C"},
}
_DCB_WINDOW_DAYS = 30
# By words, not columns: even the standard's own examples do not keep to them.
_SINEX_RECORD = re.compile(
    r" ?\w{3} (?P<owner>.{1,30}?) (?P<first>[CL]\d\w?) +(?:(?P<second>[CL]\d\w?) +)?"
    r"(?P<start>[\d:]{12,14}) +(?P<end>[\d:]{12,14}) +(?P<unit>\S+) +(?P<bias>\S+)(?: +(?P<sigma>\S+))?"
)


@dataclass(frozen=True, eq=False)
class BiasFile:
    """`source` is `dcb` or `bias-sinex`."""

    source: str
    biases: CodeBiases
    problems: tuple[str, ...]


def parse_dcb(data: bytes) -> BiasFile:
    lines = lines_of(data)
    start_s, end_s = _dcb_validity(lines[0])
    rows, unreadable, pair = [], Unreadable(), None
    for index, line in enumerate(lines):
        if title := re.match(r"DIFFERENTIAL \(([PC][12])-([PC][12])\)", line):
            pair = title.groups()
        elif pair and line[:1] in LEGACY_CODES and line[1:2] in " 0123456789":
            try:
                bias_ns, sigma_ns = map(number, line[22:].split()[:2])
                owner = SATELLITE_NAMES[satellite_number(line[:3])] if line[1:3].strip() else line[6:10].upper()
            except ValueError:
                unreadable.add(index + 1)
                continue
            first, second = (LEGACY_CODES[line[0]][name] for name in pair)
            rows.append(CodeBias(owner, line[0], first, second, start_s, end_s, bias_ns, sigma_ns))
    unreadable.refuse_if_empty(len(rows), "code biases")
    return BiasFile("dcb", CodeBiases.from_rows(rows), unreadable.problems())


def _dcb_validity(title: str) -> tuple[float, float]:
    """The month that the title names; else the 30 days that end on the day it names, or on the day it was made."""
    try:
        if monthly := re.search(r"YEAR (\d{4}), MONTH (\d\d)|YEAR-MONTH (\d\d)-(\d\d)", title):
            year, month = (int(text) for text in monthly.groups() if text)
            return gps_seconds(year, month, 1), gps_seconds(year + month // 12, month % 12 + 1, 1)
        if ending := re.search(r"D(?:AY )?(\d{1,3}), (\d{4})", title):
            end_s = gps_seconds(int(ending[2]), 1, 1) + int(ending[1]) * DAY_S
        elif made := re.search(r"\d\d-[A-Z]{3}-\d\d", title):
            end_s = (datetime.strptime(made[0], "%d-%b-%y") - GPS_EPOCH).total_seconds() + DAY_S
        else:
            raise ValueError(title)
    except ValueError:
        raise InputError("its title gives no date, so the days that its biases hold for are unknown") from None
    return end_s - _DCB_WINDOW_DAYS * DAY_S, end_s


def parse_bias_sinex(data: bytes) -> BiasFile:
    """Differential (DSB) and absolute (OSB) code biases. Those of one receiver for one satellite are passed over."""
    # One flat list, since thousands of records would each set the garbage collector to work.
    fields: list[str | float] = []
    unreadable = Unreadable()
    lines = lines_of(data)
    for index, line in enumerate(lines):
        if not line.lstrip().startswith(("DSB ", "OSB ", "DCB ")):
            continue
        try:
            record = _SINEX_RECORD.match(line, 0, 200)
            if not record or index == len(lines) - 1:
                raise ValueError("no values, or no end of file after them")
            owner_words, first, second, start, end, unit, bias, sigma = record.groups("")
            if unit == "ns" and first[0] == "C" and (owner := _sinex_owner(owner_words)):
                fields += (*owner, first, second, *_sinex_span(start, end), number(bias), number(sigma))
        except (ValueError, IndexError):
            unreadable.add(index + 1)
    unreadable.refuse_if_empty(len(fields), "code biases")
    return BiasFile("bias-sinex", CodeBiases.from_fields(fields), unreadable.problems())


@lru_cache(maxsize=4096)  # an owner has many records
def _sinex_owner(words: str) -> tuple[str, str] | None:
    """A satellite or receiver with its system, or None for a receiver's bias for one satellite."""
    *before, name = words.upper().split()
    if len(name) == 3 and name[1:].isdecimal():
        return name, name[0]
    return None if len(before[-1]) > 1 else (name[:4], before[-1])


@lru_cache(maxsize=256)  # a file has thousands of records, and only a few spans
def _sinex_span(start: str, end: str) -> tuple[float, float]:
    return _sinex_time(start, unset=-np.inf), _sinex_time(end, unset=np.inf)


def _sinex_time(text: str, unset: float) -> float:
    year, day, second = map(int, text.split(":"))
    return gps_seconds(year, 1, 1) + (day - 1) * DAY_S + second if day else unset
