"""Reading supertruth once for several analyses, and giving each just the samples that it asks for."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from iono_pipeline.analyses.core.epochs import at_epochs
from iono_pipeline.analyses.core.strata import STRATA_COLUMNS
from iono_pipeline.catalog.exclusions import Exclusion
from iono_pipeline.columns import Array
from iono_pipeline.gnss.sampling import day_of
from iono_pipeline.gnss.time import DAY_S
from iono_pipeline.products.method import Method
from iono_pipeline.store.schema import station_truth, with_only
from iono_pipeline.store.units import Units
from iono_pipeline.truth.days import join_days
from iono_pipeline.truth.supertruth import StationTruth

_INTERPOLATION_REACH_S = 300


@dataclass(frozen=True)
class Span:
    """What one map covers: a station's day, or a stretch of the network's day.

    `truths` gives each station's units by day. The span's own day comes first, and the others give margins.
    """

    start_s: int
    end_s: int
    truths: Mapping[str, Mapping[int, str]]
    exclusions: Sequence[Exclusion]
    kp: Sequence[float | None]


@dataclass(frozen=True)
class Need:
    """The samples that some methods look at: `columns` of the `days`, from `first_s` to before `stop_s`."""

    columns: Collection[str]
    days: Sequence[int]
    first_s: float
    stop_s: float

    @classmethod
    def of(cls, methods: Sequence[Method], start_s: int, end_s: int) -> "Need":
        """For a span within one day. `days` begins with that day."""
        columns, reach_s = {"arc"}, 0.0
        for method in methods:
            columns.update(method.analysis.columns, STRATA_COLUMNS if method.strata else ())
            reach_s = max(reach_s, method.margin_s + (_INTERPOLATION_REACH_S if method.epoch_s else 0))
        day, margin_s = start_s // DAY_S, max(method.margin_s for method in methods)
        days = [day]
        if start_s - margin_s < day * DAY_S:
            days.append(day - 1)
        if end_s + margin_s > (day + 1) * DAY_S:
            days.append(day + 1)
        return cls(sorted(columns), days, start_s - reach_s, end_s + reach_s)

    def together_with(self, other: "Need") -> "Need":
        columns, days = sorted({*self.columns, *other.columns}), list(dict.fromkeys([*self.days, *other.days]))
        return Need(columns, days, min(self.first_s, other.first_s), max(self.stop_s, other.stop_s))


@dataclass(frozen=True, eq=False)
class StationSamples:
    """A station's supertruth over one or more days, and the height of each day's shell."""

    truth: StationTruth
    shell_heights_km: Mapping[int, float]

    def shell_heights_on(self, days: Collection[int]) -> dict[int, float]:
        return {day: height_km for day, height_km in self.shell_heights_km.items() if day in days}

    def cut(self, need: Need) -> "StationSamples":
        """Columns that are not needed become NaN or 0, as if they had not been read."""
        samples = with_only(self.truth.samples, need.columns)
        wanted = (samples.time_s >= need.first_s) & (samples.time_s < need.stop_s)
        heights_km = self.shell_heights_on(need.days)
        if len(heights_km) < len(self.shell_heights_km):
            days = day_of(samples.time_s)
            wanted &= (days >= min(need.days)) & (days <= max(need.days))
        return StationSamples(
            replace(self.truth, samples=samples if wanted.all() else samples.take(wanted)), heights_km
        )


def read_station(units: Units, truths: Mapping[int, str], need: Need) -> StationSamples:
    """`truths` gives the station's units by day."""
    parts, heights_km = [], {}
    for day, name in truths.items():
        unit = units.read(name, need.columns)
        heights_km[day] = unit.attributes["shell_height_km"]
        parts.append(StationSamples(station_truth(unit), {}).cut(need).truth)
    return StationSamples(join_days(parts), heights_km)


def at_common_epochs(stations: Iterable[StationTruth], epoch_s: float, span: Span) -> tuple[list[StationTruth], int]:
    """The stations at multiples of `epoch_s`, and how many samples within the span could not be brought there."""
    moved, missed = [], 0
    for station in stations:
        on_epochs, missed_s = at_epochs(station, epoch_s)
        moved.append(on_epochs)
        missed += count_within(missed_s, span)
    return moved, missed


def count_within(time_s: Array, span: Span) -> int:
    return int(np.count_nonzero((time_s >= span.start_s) & (time_s < span.end_s)))
