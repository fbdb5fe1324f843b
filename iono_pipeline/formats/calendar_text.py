"""Dates and times as people and spreadsheets spell them."""

from collections.abc import Callable
from typing import TypeAlias

import pandas as pd

from iono_pipeline.columns import Array
from iono_pipeline.formats.time_scale import Mark

# Raises InputError for the first spelling that is marked as wrong, with the cause.
Refuse: TypeAlias = Callable[[pd.Series, str], None]
_NOT_A_TIME = "is not a date and time; write 2003-10-30T21:38:30"
_ENDINGS = {Mark.UTC: r"UTC?|GMT", Mark.ZONE: r"\+00(?::?00)?|-00:?00", Mark.Z: "Z", Mark.GPS: "GPST?"}
_OTHER_ZONE = r"(?i)(?::|\dT)\d[\d.:]*\s*(?:[AP]M\s*)?(?:(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?|[A-Z]{2,4}T|TAI)$"


def calendar_times(spellings: pd.Series, refuse: Refuse) -> tuple[Array, Mark]:
    """The times as datetime64, and what their endings say of the time scale."""
    spellings, mark = _without_endings(spellings, refuse)
    spellings = spellings.str.replace(r"(?<=:\d\d),(?=\d)", ".", regex=True)
    refuse(spellings.str.contains(_OTHER_ZONE), "has a time zone; times must be GPS time or UTC")
    refuse(~spellings.str.contains(r"\d[-/. ]\w+[-/., ]+\d|^\d{8}"), _NOT_A_TIME)
    spellings = _year_first(spellings, refuse)
    times = _parsed(spellings, "ISO8601")
    if times.isna().any():
        times = _parsed(spellings, "mixed")
    refuse(times.isna(), _NOT_A_TIME)
    return times.to_numpy("datetime64[ms]"), mark


def _without_endings(spellings: pd.Series, refuse: Refuse) -> tuple[pd.Series, Mark]:
    marks = []
    for mark, ending in _ENDINGS.items():
        bare = spellings.str.replace(rf"(?i)\s*(?:{ending})$", "", regex=True)
        marked = bare != spellings
        if marked.any():
            marks.append(mark)
            if mark is Mark.UTC and not marked.all():
                refuse(marked, "is in UTC where other rows are not; times must be GPS time, or all be UTC")
        spellings = bare
    if Mark.GPS in marks:
        return spellings, Mark.GPS
    return spellings, marks[0] if marks else Mark.NONE


def _parsed(spellings: pd.Series, form: str) -> pd.Series:
    return pd.to_datetime(spellings, format=form, errors="coerce", utc=True).dt.tz_localize(None)


def _year_first(spellings: pd.Series, refuse: Refuse) -> pd.Series:
    """With dates such as 30/10/2003 and 10/30/03 turned into 2003-10-30."""
    parts = spellings.str.extract(r"^(\d\d?)([-/.])(\d\d?)[-/.](\d{4}|\d\d)\b").dropna()
    if not len(parts):
        return spellings
    first, second = parts[0].astype(int), parts[2].astype(int)
    day_first = bool((first > 12).any() or (parts[1] == ".").all())
    undecided = not day_first and not (second > 12).any() and (first != second).any()
    if undecided or (day_first and (second > 12).any()):
        refuse(spellings.index.to_series().isin(parts.index), "may be day first or month first; write YYYY-MM-DD")
    rest = spellings[parts.index].str.replace(r"^\d+[-/.]\d+[-/.]\d+,?", "", regex=True)
    year = parts[3].astype(int).map(lambda y: y if y >= 100 else y + (1900 if y >= 80 else 2000)).astype(str)
    month, day = (parts[2], parts[0]) if day_first else (parts[0], parts[2])
    spellings = spellings.copy()
    spellings[parts.index] = year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + rest
    return spellings
