"""The times of a table's rows, from calendar text, from counts of days or seconds, or from several columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from iono_pipeline.columns import Array
from iono_pipeline.formats.calendar_text import calendar_times
from iono_pipeline.formats.delay_columns import require_once
from iono_pipeline.formats.parquet_sheet import ParquetSheet
from iono_pipeline.formats.spreadsheet import Sheet
from iono_pipeline.formats.time_scale import Mark
from iono_pipeline.gnss.time import DAY_S, WEEK_S, from_datetime64, gps_seconds


@dataclass(frozen=True, eq=False)
class TableTimes:
    """`time_s` is in seconds since 1980-01-06, on the table's own time scale. It was made from `columns`."""

    time_s: Array
    mark: Mark
    columns: tuple[str, ...]
    remark: str = ""


@dataclass(frozen=True)
class _Count:
    """A way to write a time as one number: `unit_s` times the number, after `origin_s`. `names` declare it."""

    title: str
    names: tuple[str, ...]
    origin_s: float
    unit_s: float
    mark: Mark


_MJD_ORIGIN_S, _UNIX_ORIGIN_S = gps_seconds(1858, 11, 17), gps_seconds(1970, 1, 1)
_UNIX_NAMES = ("unix_time", "unix", "unix_seconds", "unixtime", "posix_time", "ut1_unix")
_COUNTS = (
    _Count("a spreadsheet's days", ("spreadsheet_days",), gps_seconds(1899, 12, 30), DAY_S, Mark.NONE),
    _Count("Modified Julian Dates", ("mjd", "mjdate", "mjdatet"), _MJD_ORIGIN_S, DAY_S, Mark.COUNT),
    _Count("Julian Dates", ("jd", "jdate", "jdatet"), _MJD_ORIGIN_S - 2_400_000.5 * DAY_S, DAY_S, Mark.COUNT),
    _Count("GPS seconds", ("gps_seconds", "gps_time_s"), 0, 1, Mark.GPS),
    _Count("Unix seconds", _UNIX_NAMES, _UNIX_ORIGIN_S, 1, Mark.ZONE),
    _Count("Unix milliseconds", ("unix_ms",), _UNIX_ORIGIN_S, 1e-3, Mark.ZONE),
    _Count("Unix microseconds", ("unix_us",), _UNIX_ORIGIN_S, 1e-6, Mark.ZONE),
    _Count("Unix nanoseconds", ("unix_ns",), _UNIX_ORIGIN_S, 1e-9, Mark.ZONE),
)
_FIRST_LIKELY_YEAR = 1990
_ADVICE = "write 2003-10-30T21:38:30, or use columns named mjd, gps_seconds, unix_time, or year, doy and sod"
_GPS_NAMES = ("gps_time", "time_gps", "gpst", "time_gpst")
_UTC_NAMES = ("utc", "time_utc", "utc_time", "datetime_utc", "timestamp_utc", "epoch_utc")
_PLAIN_NAMES = ("time", *_GPS_NAMES, "datetime", "date_time", "timestamp", "epoch", *_UTC_NAMES, "time_s")
_COUNT_OF = {name: count for count in _COUNTS for name in count.names}

# The parts that a time may be split into, each with its names.
_PARTS = {
    "week": ("gps_week", "week"),
    "second_of_week": ("sow", "tow", "seconds_of_week", "gps_sow", "gps_tow"),
    "year": ("year",),
    "month": ("month",),
    "day": ("day",),
    "day_of_year": ("doy", "day_of_year"),
    "hour": ("hour",),
    "minute": ("minute", "min"),
    "second": ("second", "sec", "seconds"),
    "second_of_day": ("sod", "seconds_of_day"),
}
_SPLITS = (
    ("week", "second_of_week"),
    ("year", "month", "day", "hour", "minute", "second"),
    ("year", "month", "day", "second_of_day"),
    ("year", "day_of_year", "hour", "minute", "second"),
    ("year", "day_of_year", "second_of_day"),
    ("year", "month", "day", "hour", "minute"),
    ("year", "day_of_year", "hour", "minute"),
    ("year", "month", "day", "hour"),
    ("year", "day_of_year", "hour"),
    ("year", "day_of_year"),
)
# For each part after the month: the seconds in its unit, and its lowest and highest value.
_PART_UNITS = {
    "week": (WEEK_S, 0, 6000),
    "second_of_week": (1, 0, WEEK_S),
    "day": (DAY_S, 1, 31),
    "day_of_year": (DAY_S, 1, 367),
    "hour": (3600, 0, 24),
    "minute": (60, 0, 60),
    "second": (1, 0, 61),
    "second_of_day": (1, 0, DAY_S),
}
_COMPACT_DATE = r"(?:19[89]|20\d)\d[01]\d[0-3]\d(?:[0-2]\d[0-5]\d(?:[0-5]\d(?:\.\d+)?)?)?"
_NUMBER = r"\d+(?:[.,]\d*)?(?:[eE]\+?\d+)?"


def has_time(names: Sequence[str]) -> bool:
    return any(name in names for name in (*_PLAIN_NAMES, *_COUNT_OF)) or bool(_split_columns(names))


def read_times(sheet: Sheet | ParquetSheet) -> TableTimes:
    """The times of a sheet that `has_time`.

    A column of dates and times comes first. A bare number such as the hour gives way to any better column.
    """
    names = sheet.names
    plain = next((name for name in _PLAIN_NAMES if name in names), "")
    declared = next((name for name in _COUNT_OF if name in names), "")
    parts = _split_columns(names)
    if plain:
        require_once(plain, names)
    if plain and not _holds_numbers(sheet, plain):
        times = _from_calendar(sheet, plain)
    elif declared:
        times = _from_count(sheet, declared, _COUNT_OF[declared])
    elif parts and not (plain and len(parts) == 2 and "year" in parts):  # the plain column may hold the time of day
        times = _from_parts(sheet, parts)
    else:
        times = _from_undeclared_count(sheet, plain)

    first = times.columns[0]
    sheet.refuse(first, ~((times.time_s >= 0) & (times.time_s < 3.8e9)), "is outside GPS time")
    if first in _GPS_NAMES:
        return replace(times, mark=Mark.GPS)
    return replace(times, mark=Mark.UTC) if first in _UTC_NAMES and times.mark is not Mark.GPS else times


def _holds_numbers(sheet: Sheet | ParquetSheet, name: str) -> bool:
    """Whether the first cell is a number, and not a date such as 20240110120000."""
    first = sheet.first_cell(name)
    if "date" in sheet.names and re.fullmatch(r"\d{6}", first):  # a time of day such as 213800
        return False
    return bool(re.fullmatch(f"-?{_NUMBER}", first)) and not re.fullmatch(_COMPACT_DATE, first)


def _from_calendar(sheet: Sheet | ParquetSheet, name: str) -> TableTimes:
    if isinstance(sheet, ParquetSheet) and (typed := sheet.typed_times(name)) is not None:
        mark = Mark.NONE if typed.dt.tz is None else Mark.ZONE
        times = typed if typed.dt.tz is None else typed.dt.tz_convert(None)
        sheet.refuse(name, times.isna().to_numpy(), "is not a date and time")
        return TableTimes(from_datetime64(times.to_numpy("datetime64[ms]")), mark, (name,))
    text, columns = sheet.text(name), [name]
    if "date" in sheet.names and not text.str.contains(r"\d[-/.]\d+[-/.]\d|\dT").any():
        text = sheet.text("date") + " " + text
        columns.append("date")
    which, spellings = pd.factorize(text)

    def refuse(wrong: pd.Series, cause: str) -> None:
        sheet.refuse(name, wrong.to_numpy(bool)[which], cause)

    moments, mark = calendar_times(pd.Series(spellings, dtype=str), refuse)
    return TableTimes(from_datetime64(moments)[which], mark, tuple(columns))


def _from_undeclared_count(sheet: Sheet | ParquetSheet, name: str) -> TableTimes:
    """Numbers are read in the one way that dates them between 1990 and next year."""
    values = _present_numbers(sheet, name)
    first_s, last_s = gps_seconds(_FIRST_LIKELY_YEAR, 1, 1), gps_seconds(date.today().year + 2, 1, 1)
    middle = float(np.median(values))
    dated_s = {count: count.origin_s + middle * count.unit_s for count in _COUNTS}
    likely = [count for count, time_s in dated_s.items() if first_s <= time_s < last_s]
    if name in _GPS_NAMES and _COUNT_OF["gps_seconds"] in likely:
        likely = [_COUNT_OF["gps_seconds"]]
    every_row = np.ones(len(values), bool)
    if not likely:
        sheet.refuse(name, every_row, f"is a number that gives no date; {_ADVICE}")
    if len(likely) > 1:
        titles, names = " or ".join(c.title for c in likely), " or ".join(c.names[0] for c in likely)
        sheet.refuse(name, every_row, f"is ambiguous: the column may hold {titles}; name it {names}")
    (count,) = likely
    if count.unit_s == DAY_S and (values == np.rint(values)).all():
        sheet.refuse(name, every_row, f"has no fraction of a day, and may be the second of a day; {_ADVICE}")
    times = _from_count(sheet, name, count)
    sheet.refuse(name, (times.time_s < first_s) | (times.time_s >= last_s), f"is no likely date in {count.title}")
    return replace(times, remark=f"column {name} read as {count.title}")


def _from_count(sheet: Sheet | ParquetSheet, name: str, count: _Count) -> TableTimes:
    return TableTimes(count.origin_s + _seconds(sheet, name, count.unit_s), count.mark, (name,))


def _seconds(sheet: Sheet | ParquetSheet, name: str, unit_s: float) -> Array:
    """A column in seconds. Fractions of a day or an hour are rounded to the second, which few decimals just miss."""
    values = _present_numbers(sheet, name)
    seconds = values * unit_s
    if unit_s <= 1:
        return np.round(seconds, 3)
    too_few_decimals = int(np.log10(unit_s))
    if (np.round(values, too_few_decimals) == values).all():
        sheet.refuse(name, np.abs(seconds - np.rint(seconds)) > 0.01, "has too few decimals to give the second")
    return np.rint(seconds)


def _present_numbers(sheet: Sheet | ParquetSheet, name: str) -> Array:
    values = sheet.numbers(name)
    sheet.refuse(name, ~(np.abs(values) < 1e20), "is not a date and time")
    return values


def _split_columns(names: Sequence[str]) -> dict[str, str]:
    """The table's name for each part of the first split of which it has all parts; empty if there is none."""
    found = {}
    for part, options in _PARTS.items():
        if present := [name for name in options if name in names]:
            found[part] = present[0]
    split = next((split for split in _SPLITS if set(split) <= set(found)), ())
    return {part: found[part] for part in split}


def _from_parts(sheet: Sheet | ParquetSheet, parts: dict[str, str]) -> TableTimes:
    """The last part may have a fraction, as in day 10.5 of the year, which is noon on 10 January."""
    time_s = np.zeros(len(sheet))
    if "year" in parts:
        year = _part(sheet, parts["year"], 1980, 2099)
        month = _part(sheet, parts["month"], 1, 12) if "month" in parts else 1
        months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
        time_s = from_datetime64(months)
        if "day" in parts:
            days = (from_datetime64(months + np.timedelta64(1, "M")) - time_s) / DAY_S
            sheet.refuse(parts["day"], sheet.numbers(parts["day"]) > days, "is not a day of its month")
    *leading, last = parts
    for part in parts.keys() & _PART_UNITS.keys():
        unit_s, low, high = _PART_UNITS[part]
        whole = _part(sheet, parts[part], low, high, whole=part in leading)
        time_s = time_s + (_seconds(sheet, parts[part], unit_s) if part == last else whole * unit_s) - low * unit_s
    if "week" in parts:
        rolled = time_s < gps_seconds(1999, 8, 22)
        sheet.refuse(parts["week"], rolled, "may count from any week rollover; give the weeks since 1980")
    return TableTimes(time_s, Mark.GPS if "week" in parts else Mark.COUNT, tuple(parts.values()))


def _part(sheet: Sheet | ParquetSheet, name: str, low: int, high: int, whole: bool = True) -> Array:
    """The whole part of a column's numbers, which must be in range, and have no fraction if `whole`."""
    values = _present_numbers(sheet, name)
    sheet.refuse(name, (values < low) | (values > high), f"is outside {low} to {high}")
    if whole:
        sheet.refuse(name, values != np.rint(values), "is not a whole number")
    return values.astype(np.int64)
