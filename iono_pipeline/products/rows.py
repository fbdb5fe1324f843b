"""Which rows of a table are wanted: of some stations and times, or of some strata."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches

import numpy as np
import pandas as pd

from iono_pipeline.errors import IonoError, UsageError
from iono_pipeline.products.selection import Selection
from iono_pipeline.products.span import Moment, Span
from iono_pipeline.store.manifest import DayRecord, StationDayRecord


def station_names(stations: str | Iterable[str] | None) -> tuple[str, ...]:
    """In capitals and in order, from names or lists of names such as "AMC2,GARL". None, for all, gives none."""
    if stations is None:
        return ()
    given = [stations] if isinstance(stations, str) else stations
    names = {name.strip().upper() for text in given for name in text.split(",")} - {""}
    if not names:
        raise UsageError("the list of stations is empty; leave it out to have all of them")
    return tuple(sorted(names))


@dataclass(frozen=True)
class Rows:
    """Rows of some `stations` (all, if none is named), times and `estimator`; `by` a division, or of one `stratum`."""

    stations: tuple[str, ...] = ()
    span: Span = field(default_factory=Span)
    by: str | None = None
    stratum: str | None = None
    estimator: str | None = None

    @classmethod
    def of(
        cls,
        stations: str | Iterable[str] | None = None,
        start: Moment | None = None,
        end: Moment | None = None,
        *,
        day: str | None = None,
        by: str | None = None,
        stratum: str | None = None,
        estimator: str | None = None,
    ) -> "Rows":
        """From the words of a user."""
        if day and (start is not None or end is not None):
            raise UsageError("give a day, or a start and an end, and not both")
        if by and stratum:
            raise UsageError("give a division or one stratum, and not both")
        span = Span.of(day, day) if day else Span.of(start, end)
        return cls(station_names(stations), span, by or None, stratum or None, estimator or None)

    def wants_station(self, station: str) -> bool:
        return not self.stations or station in self.stations

    def days(self, selection: Selection) -> list[str]:
        """The selection's days that the times touch. It is an error if they miss all of them."""
        known = sorted(selection.view.days)
        days = [day for day in known if self.span.touches(day)]
        if known and not days:
            raise UsageError(f"there is no supertruth {self.span}; the data go from {known[0]} to {known[-1]}")
        return days

    def day_records(self, selection: Selection) -> Iterator[DayRecord]:
        """The records of those days. No other is read."""
        return selection.days(set(self.days(selection)))

    def station_days(self, selection: Selection) -> list[StationDayRecord]:
        """The station-days wanted, by day. It is an error if a station that was named has none."""
        self.require_stations(selection.view.stations)
        entries = (entry for record in self.day_records(selection) for entry in record.stations)
        found = [entry for entry in entries if self.wants_station(entry.station)]
        if absent := sorted(set(self.stations) - {entry.station for entry in found}):
            raise UsageError(f"there is no supertruth of {', '.join(absent)} {self.span}")
        if not found:
            raise IonoError("there is no supertruth; the files table says what was read")
        return found

    def require_stations(self, known: Iterable[str]) -> None:
        """Raise UsageError if a station that was named is not among those known, so that a slip of the pen shows."""
        names = set(known)
        if absent := [station for station in self.stations if station not in names]:
            nearest = ", ".join(get_close_matches(absent[0], names, n=8, cutoff=0))
            others = f"the nearest names are {nearest}, and " if nearest else ""
            raise UsageError(
                f"there is no supertruth of {', '.join(absent)}; {others}the files table says what was read"
            )

    def within(self, table: pd.DataFrame) -> pd.DataFrame:
        """The rows whose `station` and `time` are wanted. Times may be ISO text. Without them, `day` counts."""
        wanted = np.ones(len(table), bool)
        if self.stations and len(table):
            wanted &= table["station"].isin(self.stations).to_numpy()
        if self.span.is_limited and len(table):
            if "time" in table:
                wanted &= self.span.holds(pd.to_datetime(table["time"], format="ISO8601").to_numpy())
            else:
                wanted &= table["day"].map(self.span.touches).to_numpy(bool)
        return table if wanted.all() else table[wanted].reset_index(drop=True)
