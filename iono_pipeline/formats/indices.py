"""Geomagnetic indices: Kp (GFZ text, WDC and .tab, CelesTrak, SWPC), Dst (Kyoto WDC) and OMNI2."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd

from iono_pipeline.formats.text import Unreadable, lines_of, number

INDEX_NAMES = ["kp", "dst_nt", "flux_sfu"]
_Reading = tuple[datetime, str, float]


@dataclass(frozen=True, eq=False)
class IndexFile:
    """`hourly` has the columns kp, dst_nt and flux_sfu (10.7 cm), indexed by the start of each UTC hour."""

    layout: str
    hourly: pd.DataFrame
    problems: tuple[str, ...]


def _day(year: str, month: str, day: str) -> datetime:
    century = 0 if int(year) >= 100 else 1900 if int(year) >= 32 else 2000  # Kp begins in 1932
    return datetime(century + int(year), int(month), int(day))


def _kp_day(day: datetime, kp: Iterable[float], flux: float = -1) -> list[_Reading]:
    """Kp comes in thirds, however a file rounds it. Values outside its range are fill values."""
    values = list(kp)
    if len(values) != 8:
        raise ValueError("a day has eight Kp values")
    hours = [(day + timedelta(hours=hour), values[hour // 3]) for hour in range(24)]
    readings = [(time, "kp", round(value * 3) / 3) for time, value in hours if 0 <= value <= 9]
    return readings + [(time, "flux_sfu", flux) for time, _ in hours if flux > 0]


def _gfz(line: str) -> list[_Reading]:
    words = line.split()
    return _kp_day(_day(*words[:3]), map(number, words[7:15]), number(words[25]) if len(words) > 25 else -1)


def _gfz_three_hourly(line: str) -> list[_Reading]:
    words = line.split()
    start, kp = _day(*words[:3]) + timedelta(hours=number(words[3])), number(words[7])
    return [(start + timedelta(hours=hour), "kp", round(kp * 3) / 3) for hour in range(3) if 0 <= kp <= 9]


def _kp_wdc(line: str) -> list[_Reading]:
    kp = [int(line[at : at + 2].strip() or 99) / 10 for at in range(12, 28, 2)]
    return _kp_day(_day(line[:2], line[2:4], line[4:6]), kp, number(line[65:70]))


def _kp_tab(line: str) -> list[_Reading]:
    kp = [int(digit) + ("-o+".index(third) - 1) / 3 for digit, third in map(tuple, line.lower().split()[1:9])]
    return _kp_day(_day(line[:2], line[2:4], line[4:6]), kp + [-1] * (8 - len(kp)))


def _celestrak(line: str) -> list[_Reading]:
    words = line.split()
    return _kp_day(_day(*words[:3]), (int(word) / 10 for word in words[5:13]), number(words[30]))


def _celestrak_csv(line: str) -> list[_Reading]:
    words = line.split(",")
    if words[26].startswith("PR"):  # predicted
        return []
    return _kp_day(_day(*words[0].split("-")), (int(word) / 10 for word in words[3:11]), number(words[24]))


def _swpc(line: str) -> list[_Reading]:
    return _kp_day(_day(*line.split()[:3]), map(number, re.findall(r"-?\d+(?:\.\d+)?", line[10:])[19:]))


def _dst_wdc(line: str) -> list[_Reading]:
    year = int(line[3:5])
    century = int(line[14:16]) if line[14:16].strip() else 19 if year >= 57 else 20
    day, base_nt = datetime(100 * century + year, int(line[5:7]), int(line[8:10])), 100 * number(line[16:20])
    if len(line) < 116:
        raise ValueError("a day has 24 values")
    values = [int(line[at : at + 4].strip() or 9999) for at in range(20, 116, 4)]
    return [(day + timedelta(hours=h), "dst_nt", base_nt + value) for h, value in enumerate(values) if value != 9999]


def _omni(line: str) -> list[_Reading]:
    words = line.split()
    time = datetime.combine(date(int(words[0]), 1, 1), datetime.min.time())
    time += timedelta(days=int(words[1]) - 1, hours=int(words[2]))
    kp, dst_nt, flux = number(words[38]), number(words[40]), number(words[50])
    readings = [
        ("kp", round(kp * 0.3) / 3, kp != 99),
        ("dst_nt", dst_nt, dst_nt != 99999),
        ("flux_sfu", flux, flux < 999),
    ]
    return [(time, name, value) for name, value, known in readings if known]


# For each layout: what its data lines look like, how any of them begins, and its reader.
_DATE = r"\d{4} +\d\d? +\d\d?"
_LAYOUTS: dict[str, tuple[str, str, Callable[[str], list[_Reading]]]] = {
    "Kyoto WDC Dst": (r"DST[ \d]{4}.[ \d]{2}", "DST", _dst_wdc),
    "GFZ Kp": (rf"{_DATE} +\d+ +\d+\.5 +\d+ +\d+( +-?\d\.\d{{3}}){{8}}", r"\d{4} ", _gfz),
    "GFZ Kp, three-hourly": (
        rf"{_DATE} +\d+\.\d +\d+\.\d\d( +\d+\.\d{{5}}){{2}} +-?\d\.\d{{3}}",
        r"\d{4} ",
        _gfz_three_hourly,
    ),
    "GFZ Kp table": (r"\d{6} +\d[-o+] ", r"\d{6} ", _kp_tab),
    "CelesTrak": (rf"{_DATE}( +\d+){{20}} +\d\.\d +\d", r"\d{4} ", _celestrak),
    "CelesTrak CSV": (r"\d{4}-\d\d-\d\d(,\d+){20},\d\.\d,", r"\d{4}-", _celestrak_csv),
    "OMNI2": (r"\d{4} +\d{1,3} +\d\d? +\d{4}( +-?[\d.]+){51}", r"\d{4} ", _omni),
    "SWPC daily Kp": (r"\d{4} \d\d \d\d( *+-?\d++){19}( *+-?\d(\.\d\d)?){8}\s*$", r"\d{4} ", _swpc),
    "WDC Kp": (r"[ \d]\d[ 01]\d[ 0-3]\d\d{4}[ \d]{48}\d\.\d", r"[ \d]\d[ 01]\d", _kp_wdc),
}


def index_layout(head: bytes) -> str:
    """The layout of an index file, from its first lines; empty if it is none."""
    lines = [line for line in lines_of(head) if not line.startswith("#")][:40]
    for line in lines:
        for layout in _LAYOUTS:
            if _has_layout(line, layout):
                return layout
    return ""


def _has_layout(line: str, layout: str) -> bool:
    return bool(re.match(_LAYOUTS[layout][0], line[:400]))


def _ends_early(lines: list[str]) -> bool:
    """Whether the last line is of data, and shorter than the ones before it. Its last number may then be cut."""
    *earlier, last = (line.rstrip() for line in lines[-10:])
    for layout, (_, beginning, _) in _LAYOUTS.items():
        if earlier and _has_layout(earlier[-1], layout) and re.match(beginning, last):
            return len(last) < min(len(line) for line in earlier if _has_layout(line, layout))
    return False


def parse_indices(data: bytes) -> IndexFile:
    """The indices of one file, or of several in any layouts joined end to end. `layout` is that of the first."""
    first_layout = layout = index_layout(data[:65536])
    readings, unreadable = [], Unreadable()
    predicted = False
    lines = lines_of(data)
    if not data.endswith(b"\n") and _ends_early(lines):
        unreadable.add(len(lines))
        lines.pop()
    for index, line in enumerate(lines):
        line = line.removeprefix("\ufeff")
        if line.startswith(("BEGIN OBSERVED", "END OBSERVED")):
            predicted = line.startswith("END")
        if not _has_layout(line, layout) and (other := next((x for x in _LAYOUTS if _has_layout(line, x)), "")):
            layout, predicted = other, False
        _, beginning, read = _LAYOUTS[layout]
        if not predicted and re.match(beginning, line):
            try:
                readings += read(line)
            except (ValueError, IndexError, OverflowError, TypeError):
                unreadable.add(index + 1)
    unreadable.refuse_if_empty(len(readings), "index values")
    table = pd.DataFrame(readings, columns=["time", "name", "value"]).drop_duplicates(["time", "name"], keep="last")
    hourly = table.pivot(index="time", columns="name", values="value").reindex(columns=INDEX_NAMES, fill_value=np.nan)
    return IndexFile(first_layout, hourly, unreadable.problems("line"))
