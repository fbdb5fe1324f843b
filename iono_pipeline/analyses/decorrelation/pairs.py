"""Histograms of all pairs within a block's samples, and within any of their strata."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from iono_pipeline.analyses.core.events import SLOT_S
from iono_pipeline.analyses.core.spatial import SpatialSamples
from iono_pipeline.analyses.core.strata import Cells
from iono_pipeline.analyses.decorrelation.kernel import LANES, WATCHED, Binning, Points, count_pairs
from iono_pipeline.columns import Array, runs, starts
from iono_pipeline.gnss.geometry import unit_vectors
from iono_pipeline.stats.histogram import Histograms, bin_of

PAIRS = ("all", "similar_look")
_ALL, _UNLIKE, _SIMILAR = 0, 0, 1
# With fewer points in a cell at an epoch, it is quicker to count each stratum anew than to count cell against cell.
_LEAST_POINTS_IN_A_CELL = 20


@dataclass(frozen=True, eq=False)
class PairCounts:
    """`counts` are by look (unlike, similar), distance and bin. The others are by slot of time, look and distance.

    `maximum` is -1 without a pair. `worst` numbers the pair that has it, in the order of the samples.
    """

    counts: Array
    maximum: Array
    worst: Array

    def __add__(self, other: "PairCounts") -> "PairCounts":
        wins = (other.maximum > self.maximum) | ((other.maximum == self.maximum) & (other.worst < self.worst))
        worst = np.where(wins, other.worst, self.worst)
        return PairCounts(self.counts + other.counts, np.maximum(self.maximum, other.maximum), worst)

    @property
    def worst_rows(self) -> Array:
        """The two rows of the samples behind each maximum, along a last axis."""
        return np.stack(np.divmod(self.worst, 1 << 32), axis=-1)


class Pairing:
    """Counts the pairs of `found` samples that share an epoch. `from_km` begins each bin of distance."""

    def __init__(
        self, found: SpatialSamples, shell_radius_km: float, bin_km: float, max_distance_km: float, look_deg: float
    ) -> None:
        samples, self._found = found.samples, found
        self.from_km = bin_km * np.arange(math.ceil(max_distance_km / bin_km))
        self._epoch = np.cumsum(starts(samples.time_s)) - 1
        slot_begins = starts(samples.time_s // SLOT_S)
        self._slot, self._slots = np.cumsum(slot_begins) - 1, max(int(slot_begins.sum()), 1)

        direction = unit_vectors(samples.ipp_lat_deg, samples.ipp_lon_deg)
        along = direction @ _longest_axis(direction)
        (x, y, z), looks = direction.T, (samples.elevation_deg, samples.azimuth_deg)
        self._points = Points(x, y, z, along, samples.vertical_delay_m, *looks, np.arange(len(samples)))
        self._order = np.argsort(4 * self._epoch + along)

        spread_m = np.ptp(samples.vertical_delay_m, keepdims=True) if len(samples) else np.zeros(1)
        bins = int(bin_of(spread_m)[0]) // 16 * 16 + 24  # an odd number of cache lines keeps histograms apart there
        chord = 2.001 * math.sin(len(self.from_km) * bin_km / shell_radius_km / 2)
        self._binning = Binning(shell_radius_km / bin_km, len(self.from_km), bins, chord, float(look_deg))

    @property
    def pairs(self) -> int:
        """How many there are at any distance."""
        points = np.bincount(self._epoch)
        return int((points * (points - 1) // 2).sum())

    def by_stratum(self, cells: Cells) -> list[PairCounts]:
        """The pairs of all samples, and then those whose two samples both lie in each stratum."""
        members = np.vstack([np.ones(cells.members.shape[1], bool), cells.members])
        cell_and_epoch = self._epoch * members.shape[1] + cells.cell
        if len(cells.cell) > _LEAST_POINTS_IN_A_CELL * np.count_nonzero(np.bincount(cell_and_epoch)):
            return self._cell_against_cell(cell_and_epoch, members)
        cell, everything = cells.cell[self._order], self._count_among(self._order)
        return [everything if chosen.all() else self._count_among(self._order[chosen[cell]]) for chosen in members]

    def by_station(self) -> Iterator[tuple[int, PairCounts]]:
        """The number of each station that has samples, and the pairs among them."""
        rows = self._order[np.argsort(self._found.station[self._order], kind="stable")]
        station = self._found.station[rows]
        for run in runs(starts(station)):
            yield station[run.start], self._count_among(rows[run])

    def histograms(self, counted: PairCounts) -> Histograms:
        """For each of PAIRS and each distance."""
        slot = counted.maximum.argmax(axis=0)
        look, distance = np.indices(slot.shape)
        maximum, rows = counted.maximum[slot, look, distance], counted.worst_rows[slot, look, distance]
        origins = np.full(maximum.shape, "", object)
        origins[maximum >= 0] = [self._found.describe_pair(*pair) for pair in rows[maximum >= 0].tolist()]
        tied = maximum[_SIMILAR] == maximum[_UNLIKE]
        similar = (maximum[_SIMILAR] > maximum[_UNLIKE]) | (tied & (origins[_SIMILAR] < origins[_UNLIKE]))
        maximum[_ALL, similar], origins[_ALL, similar] = maximum[_SIMILAR, similar], origins[_SIMILAR, similar]
        counts = np.array([counted.counts[_UNLIKE] + counted.counts[_SIMILAR], counted.counts[_SIMILAR]])
        return Histograms.from_grid(PAIRS, self.from_km, counts, maximum, origins)

    def _count_among(self, rows: Array) -> PairCounts:
        """`rows` are sorted by epoch, and then along the axis."""
        edges = np.append(np.flatnonzero(starts(self._epoch[rows])), len(rows))
        return self._count(self._points_of(rows), np.column_stack([edges[:-1], edges[1:]] * 2))

    def _cell_against_cell(self, cell_and_epoch: Array, members: Array) -> list[PairCounts]:
        """The pairs within each union of cells that a row of `members` marks. Each pair is looked at once.

        The pairs between two cells lie in the unions that have both. All that lie in the same are counted together.
        """
        rows = self._order[np.argsort(cell_and_epoch[self._order], kind="stable")]
        points, start = self._points_of(rows), np.flatnonzero(starts(cell_and_epoch[rows]))
        stop, (epoch, cell) = np.append(start[1:], len(rows)), np.divmod(cell_and_epoch[rows[start]], members.shape[1])
        first, second = np.hstack(
            [np.add(np.triu_indices(run.stop - run.start), run.start) for run in runs(starts(epoch))]
        )
        run_pairs = np.column_stack([start[first], stop[first], start[second], stop[second]])

        have_both = members.T[:, None] & members.T
        kinds, kind_of_cells = np.unique(have_both.reshape(-1, len(members)), axis=0, return_inverse=True)
        kind = kind_of_cells.reshape(have_both.shape[:2])[cell[first], cell[second]]
        totals = [self._count(points, run_pairs[:0])] * len(members)
        for number in np.unique(kind):
            counted = self._count(points, run_pairs[kind == number])
            for union in np.flatnonzero(kinds[number]):
                totals[union] += counted
        return totals

    def _points_of(self, rows: Array) -> Points:
        padded = np.append(rows, rows[:1].repeat(LANES))
        return Points(*(values[padded] for values in self._points))

    def _count(self, points: Points, run_pairs: Array) -> PairCounts:
        """`run_pairs` are as the kernel takes them, in order of time."""
        shape = 2, len(self.from_km) + 1
        counts = np.zeros((*shape, self._binning.bins), np.int64)
        maximum, worst = np.full((self._slots, *shape), -1.0), np.zeros((self._slots, *shape), np.int64)
        places, slots = np.empty(len(points.row), np.uint32), self._slot[points.row[run_pairs[:, 0]]]
        for run in runs(starts(slots)):
            counts |= WATCHED
            filled = counts.ravel(), maximum[slots[run.start]].ravel(), worst[slots[run.start]].ravel()
            count_pairs(points, run_pairs[run], self._binning, *filled, places)
        return PairCounts(counts[:, :-1] & ~WATCHED, maximum[..., :-1], worst[..., :-1])


def _longest_axis(direction: Array) -> Array:
    """The unit vector along which the points spread most, so that it shows the most pairs to be out of range."""
    some = direction[:: len(direction) // 1000 + 1]
    return np.linalg.eigh(np.cov(some.T))[1][:, -1] if len(some) > 1 else np.array([1.0, 0, 0])
