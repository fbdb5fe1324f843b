"""The samples that temporal analyses step through: a station's stretches, each on its own sampling grid."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.core.shape import Block
from iono_pipeline.columns import Array, starts
from iono_pipeline.gnss.sampling import Stretch, stretches
from iono_pipeline.gnss.signals import SATELLITE_NAMES
from iono_pipeline.gnss.time import iso_time
from iono_pipeline.truth.supertruth import StationTruth, Supertruth

ORIGIN = ("max_time", "max_station", "max_satellite", "max_source")
ORIGIN_COLUMNS = ("max_station", "max_satellite", "max_time", "max_source")


@dataclass(frozen=True, eq=False)
class Layout:
    """A matrix with a line for each satellite and a column for each grid time. `rows` of the station fill its `cell`s.

    The anchors that count are in the columns from `first` to before `stop`.
    """

    station: StationTruth
    stretch: Stretch
    rows: Array
    cell: Array
    width: int
    first: int
    stop: int

    @property
    def interval_s(self) -> float:
        return self.stretch.grid.interval_s

    def matrix(self, column: Array, absent: float) -> Array:
        matrix = np.full((self.cell[-1] // self.width + 1) * self.width, absent, column.dtype)
        matrix[self.cell] = column[self.rows]
        return matrix.reshape(-1, self.width)

    @cached_property
    def delay(self) -> Array:
        return self.matrix(self.station.samples.slant_delay_m, 0)

    @cached_property
    def arc(self) -> Array:
        """The matrix of arc numbers. An absent sample has arc -1."""
        return self.matrix(self.station.samples.arc, -1)

    @cached_property
    def sigma(self) -> Array:
        return self.matrix(self.station.samples.sigma_m, 1)

    def steps(self, span_s: float) -> int:
        """The fewest that reach a span."""
        return math.ceil(span_s / self.interval_s)

    def anchors(self, wider: int = 0) -> "Anchors":
        """Those that count, and `wider` columns more on each side as far as the stretch goes."""
        column, time_s = self.cell % self.width, self.station.samples.time_s[self.rows]
        in_stretch = (time_s >= self.stretch.start_s) & (time_s < self.stretch.end_s)
        inside = np.flatnonzero((column >= self.first - wider) & (column < self.stop + wider) & in_stretch)
        inside = inside[np.argsort(column[inside], kind="stable")]
        return Anchors(self.station, self.rows[inside], self.cell[inside], column[inside])

    def describe(self, cell: int) -> str:
        return _describe(self.station, self.rows[np.searchsorted(self.cell, cell)])


@dataclass(frozen=True, eq=False)
class Anchors:
    """In order of time and then satellite, with their places in a layout."""

    station: StationTruth
    rows: Array
    cell: Array
    column: Array

    @cached_property
    def samples(self) -> Supertruth:
        return self.station.samples.take(self.rows)

    @cached_property
    def epoch_starts(self) -> Array:
        return np.append(np.flatnonzero(starts(self.column)), len(self.column))

    def describe(self, anchor: int) -> str:
        return _describe(self.station, self.rows[anchor])


def _describe(station: StationTruth, row: int) -> str:
    samples = station.samples
    satellite, source = SATELLITE_NAMES[samples.satellite[row]], station.sources[samples.source[row]]
    return f"{iso_time(samples.time_s[row])}\t{station.station}\t{satellite}\t{source}"


def map_stretches(block: Block, reach_s: float, map_stretch: Callable[[Layout], Partial]) -> Partial:
    """The merged partials of a station's stretches.

    Each stretch counts at its own interval, as a station with that interval would.

    A layout has columns for `reach_s` before its first anchor and after its last.
    """
    (station,) = block.stations
    samples, parts, counted = station.samples, [], 0
    anchored = (samples.time_s >= block.start_s) & (samples.time_s < block.end_s)
    for stretch in stretches(station.grid.epochs_s(samples.time_s)):
        grid = stretch.grid
        index, on_grid = grid.index(samples.time_s), grid.holds(samples.time_s)
        anchors = index[anchored & on_grid & (samples.time_s >= stretch.start_s) & (samples.time_s < stretch.end_s)]
        if not len(anchors):
            continue
        reach = math.ceil(reach_s / grid.interval_s) + 2
        origin, end = anchors.min() - reach, anchors.max() + 1 + reach
        rows = np.flatnonzero(on_grid & (index >= origin) & (index < end))
        cell = (np.cumsum(starts(samples.satellite[rows])) - 1) * (end - origin) + index[rows] - origin
        parts.append(map_stretch(Layout(station, stretch, rows, cell, end - origin, reach, end - origin - reach)))
        counted += len(anchors)
    partial = parts[0] if len(parts) == 1 else Partial.merge(parts)
    return partial.with_tallies({"anchors": counted, "anchors_between_grid_times": int(anchored.sum()) - counted})
