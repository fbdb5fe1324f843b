"""Intervals that the analyses leave out, each with its reason."""

import re
from collections.abc import Iterable
from datetime import datetime
from typing import Annotated, Any, Self

from pydantic import Field, NaiveDatetime, StringConstraints, field_validator, model_validator

from iono_pipeline.gnss.signals import SATELLITE_NAMES, satellite_number
from iono_pipeline.gnss.time import DAY_S, GPS_EPOCH
from iono_pipeline.section import Section


class Exclusion(Section):
    """From `start` to `end` in GPS time, both included. Without a station or a satellite it holds for all."""

    station: Annotated[str, StringConstraints(to_upper=True, strip_whitespace=True, min_length=1)] | None = None
    satellite: str | None = None
    start: NaiveDatetime
    end: NaiveDatetime
    reason: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=500)]

    @field_validator("satellite")
    @classmethod
    def _satellite_name(cls, name: str | None) -> str | None:
        if name is not None and not re.fullmatch(r"[A-Za-z]\d\d?", name.strip()):
            raise ValueError("a satellite looks like G05")
        return name and SATELLITE_NAMES[satellite_number(name)]

    @field_validator("start", "end", mode="before")
    @classmethod
    def _with_time_of_day(cls, value: Any) -> Any:
        """A bare date as the end would silently mean that day's first instant."""
        if not isinstance(value, datetime) and not re.match(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d", str(value)):
            raise ValueError("give a date and a time, such as 2003-10-30T21:38:00")
        return value

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.end < self.start:
            raise ValueError("end is before start")
        return self

    @property
    def start_s(self) -> float:
        return (self.start - GPS_EPOCH).total_seconds()

    @property
    def end_s(self) -> float:
        return (self.end - GPS_EPOCH).total_seconds()

    def touches(self, start_s: float, end_s: float, stations: Iterable[str]) -> bool:
        return self.start_s < end_s and self.end_s >= start_s and (self.station is None or self.station in stations)

    def covers_day(self, day: int, station: str) -> bool:
        """Whether it takes all of a station's day. An end at 23:59:59 does."""
        is_whole = self.start_s <= day * DAY_S and self.end_s >= (day + 1) * DAY_S - 1
        return is_whole and self.satellite is None and self.station in (None, station)

    def touches_day(self, day: int) -> bool:
        return self.start_s < (day + 1) * DAY_S and self.end_s >= day * DAY_S


class ExclusionSettings(Section):
    intervals: list[Exclusion] = Field(
        [],
        title="Excluded intervals",
        description="Spans of GPS time whose samples are left out of every analysis. Each has a start, an end and a "
        "reason, and may name a station and a satellite.",
    )
