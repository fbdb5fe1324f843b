"""A range of GPS times, as users give it."""

import re
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from iono_pipeline.columns import Array
from iono_pipeline.errors import UsageError

Moment = str | date | np.datetime64
_EARLIEST, _LATEST = pd.Timestamp("1980"), pd.Timestamp("2200")  # within what a time axis in nanoseconds can look up


@dataclass(frozen=True)
class Span:
    """GPS times from `first` to `last`, both included. By default it is all time."""

    first: pd.Timestamp = _EARLIEST
    last: pd.Timestamp = _LATEST

    @classmethod
    def of(cls, start: Moment | None, end: Moment | None) -> "Span":
        """As in xarray's `sel`, an end such as 2003-10 or 2003-10-30 includes all of that month or day."""
        first = _EARLIEST if start is None else _period(start).start_time
        last = _LATEST if end is None else _period(end).end_time
        if start is not None and end is not None and last < first:
            raise UsageError(f"the end, {end}, is before the start, {start}")
        return cls(max(first, _EARLIEST), min(last, _LATEST))

    @property
    def is_limited(self) -> bool:
        return self != Span()

    @property
    def first_day(self) -> str | None:
        return None if self.first == _EARLIEST else self.first.date().isoformat()

    @property
    def last_day(self) -> str | None:
        return None if self.last == _LATEST else self.last.date().isoformat()

    @property
    def is_whole_days(self) -> bool:
        """Whether it neither starts nor ends within a day."""
        after = self.last if self.last == _LATEST else self.last.floor("s") + pd.Timedelta(seconds=1)
        return self.first == self.first.normalize() and after == after.normalize()

    def touches(self, day: str) -> bool:
        return self.first.date() <= date.fromisoformat(day) <= self.last.date()

    def holds(self, times: Array) -> Array:
        """Which of some `datetime64` times lie in it."""
        return (times >= self.first.to_datetime64()) & (times <= self.last.to_datetime64())

    def overlaps(self, starts: Array, ends: Array) -> Array:
        """Which of some windows, each from its start to before its end, have a part in it."""
        return (ends > self.first.to_datetime64()) & (starts <= self.last.to_datetime64())

    def __str__(self) -> str:
        """Words to follow "there is no grid"."""
        if self.first_day and self.first_day == self.last_day and self.is_whole_days:
            return f"on {self.first_day}"
        limits = []
        if self.first_day:
            limits.append(f"from {self.first:%Y-%m-%dT%H:%M:%S}")
        if self.last_day:
            limits.append(f"up to {self.last:%Y-%m-%dT%H:%M:%S}")
        return " ".join(limits) or "at any time"


def _period(moment: Moment) -> pd.Period:
    mistake = UsageError(f"'{moment}' is not a GPS time such as 2003-10-30 or 2003-10-30T21:30, without a time zone")
    if not re.fullmatch(r"\d{4}(-\d\d){0,2}([T ][\d:.]+)?", str(moment)):
        raise mistake
    try:
        return pd.Period(str(moment))
    except ValueError:
        raise mistake from None
