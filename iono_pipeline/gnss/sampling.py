"""The regular grid behind a set of time tags."""

import math
from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array, starts
from iono_pipeline.gnss.time import DAY_S

GRID_TOLERANCE_S = 0.06
_STRETCH_STEPS = 10
_LONGEST_TABLE_S = 3 * DAY_S


@dataclass(frozen=True)
class Grid:
    """The times `phase_s + k * interval_s`."""

    interval_s: float
    phase_s: float = 0.0

    def index(self, time_s: Array) -> Array:
        return np.rint((time_s - self.phase_s) / self.interval_s).astype(np.int64)

    def snap(self, time_s: Array) -> Array:
        return self.index(time_s) * self.interval_s + self.phase_s

    def epochs_s(self, time_s: Array) -> Array:
        """The distinct grid times nearest to times that span a day or so, in order."""
        index = self.index(time_s)
        first = index.min() if len(index) else 0
        return (first + np.flatnonzero(np.bincount(index - first))) * self.interval_s + self.phase_s

    def holds(self, time_s: Array, tolerance_s: float = 0.0005) -> Array:
        return np.abs(time_s - self.snap(time_s)) <= tolerance_s


@dataclass(frozen=True)
class Stretch:
    """Epochs that keep to one grid, from `start_s` to before `end_s`."""

    start_s: float
    end_s: float
    grid: Grid


def is_multiple(time_s: Array, interval_s: float) -> Array:
    """`time_s % interval_s == 0` for an interval of whole seconds, several times faster."""
    return np.rint(time_s / interval_s) * interval_s == time_s


def distinct(values: Array) -> Array:
    """`np.unique`, but fast where the values repeat or rise for long stretches, as times and satellites do."""
    ordered = np.sort(values[starts(values)], kind="stable")
    return ordered[starts(ordered)]


@dataclass(frozen=True, eq=False)
class Epochs:
    """The distinct times of some samples, in order, and each sample's `number` among them."""

    time_s: Array
    number: Array

    def __len__(self) -> int:
        return len(self.time_s)

    @classmethod
    def of(cls, time_s: Array) -> "Epochs":
        if not len(time_s):
            return cls(time_s, np.zeros(0, np.int64))
        if time_s.max() - (first_s := time_s.min()) < _LONGEST_TABLE_S:
            second = (time_s - first_s).astype(np.int64)
            if (first_s + second == time_s).all():  # whole seconds apart, so a table numbers them without a sort
                seen = np.zeros(second.max() + 1, bool)
                seen[second] = True
                seconds, number = np.flatnonzero(seen), np.empty(len(seen), np.int64)
                number[seconds] = np.arange(len(seconds))
                return cls(first_s + seconds, number[second])
        distinct_s = distinct(time_s)
        # Unlike a sort or a search, interpolation profits from times that mostly follow one another.
        return cls(distinct_s, np.interp(time_s, distinct_s, np.arange(len(distinct_s))).astype(np.int64))


def _steps_s(epochs_s: Array) -> Array:
    steps = np.diff(epochs_s)
    return np.where(steps > 0.9, np.rint(steps), np.round(steps, 2))


def sampling_interval_s(epochs_s: Array) -> float:
    """The spacing that covers most of the time between sorted, distinct epochs; 0 if there is only one."""
    steps = _steps_s(epochs_s)
    spacings, counts = np.unique(steps[steps > 0], return_counts=True)
    if not len(spacings):
        return 0.0
    # An outage is long, but it does not repeat as a real spacing does.
    repeated = counts >= min(counts.max(), max(10, counts.max() / 1000))
    return float(spacings[np.argmax(np.where(repeated, spacings * counts, 0))])


def _grid_of(epochs_s: Array, interval_s: float) -> Grid:
    native = Grid(interval_s or 30.0)
    if not len(epochs_s) or native.holds(epochs_s, GRID_TOLERANCE_S).mean() >= 0.5:
        return native
    phase = float(np.sort(np.round(epochs_s - native.snap(epochs_s), 2))[len(epochs_s) // 2])
    return Grid(native.interval_s, float(round(phase)) if abs(phase - round(phase)) <= GRID_TOLERANCE_S else phase)


def stretches(epochs_s: Array) -> list[Stretch]:
    """All time, divided where sorted, distinct epochs take up another interval or phase for ten steps or more."""
    steps_s = _steps_s(epochs_s)
    firsts = np.flatnonzero(starts(steps_s))
    lengths = np.diff(firsts, append=len(epochs_s) - 1)
    found: list[tuple[float, Grid]] = []
    for first, length in zip(firsts[lengths >= _STRETCH_STEPS], lengths[lengths >= _STRETCH_STEPS], strict=True):
        run_s = epochs_s[first : first + length + 1]
        grid, last = _grid_of(run_s, float(steps_s[first])), found[-1][1] if found else None
        if not (last and last.interval_s == grid.interval_s and last.holds(run_s, GRID_TOLERANCE_S).mean() >= 0.5):
            found.append((float(run_s[0]) - GRID_TOLERANCE_S, grid))
    found = found or [(0, _grid_of(epochs_s, sampling_interval_s(epochs_s)))]
    edges_s = [-math.inf, *(start_s for start_s, _ in found[1:]), math.inf]
    return [Stretch(edges_s[index], edges_s[index + 1], grid) for index, (_, grid) in enumerate(found)]


def spacing_s(epochs_s: Array) -> Array:
    """For each of sorted, distinct epochs, the sampling interval of its stretch."""
    found = stretches(epochs_s)
    if len(found) == 1:
        return np.full(len(epochs_s), found[0].grid.interval_s)
    which = np.searchsorted([stretch.start_s for stretch in found], epochs_s, side="right") - 1
    return np.array([stretch.grid.interval_s for stretch in found])[which]


def local_interval_s(epochs_s: Array) -> Array:
    """For each epoch, the interval of its stretch or of the epoch before, whichever is longer."""
    interval_s = spacing_s(epochs_s)
    return np.maximum(interval_s, np.append(interval_s[:1], interval_s[:-1]))


def find_grid(epochs_s: Array, finest_s: int = 0) -> Grid:
    """A grid that holds every stretch. Faster data get the first multiple of `finest_s` that they sample."""

    def thinned(grid: Grid) -> Grid:
        slow_s = math.lcm(max(round(grid.interval_s), 1), finest_s)
        return Grid(float(slow_s), grid.phase_s) if grid.interval_s < finest_s else grid

    first, *others = (thinned(stretch.grid) for stretch in stretches(epochs_s))
    spans_s = [first.interval_s, *(x for grid in others for x in (grid.interval_s, grid.phase_s - first.phase_s))]
    if any(span_s % 1 for span_s in spans_s):
        return thinned(_grid_of(epochs_s, sampling_interval_s(epochs_s)))
    return Grid(float(math.gcd(*map(int, spans_s))), first.phase_s)


def day_of(time_s: Array) -> Array:
    """GPS day numbers. A tag a few milliseconds before midnight means midnight."""
    return np.floor((time_s + GRID_TOLERANCE_S) / DAY_S).astype(np.int64)


def on_day(time_s: Array, day: int) -> Array:
    """`day_of(time_s) == day`, several times faster."""
    nudged_s = time_s + GRID_TOLERANCE_S
    return (nudged_s >= day * DAY_S) & (nudged_s < (day + 1) * DAY_S)


def track_key(satellite: Array, time_s: Array) -> Array:
    """One number that sorts samples by satellite and then time. Within a satellite, keys differ by seconds."""
    return satellite * 1e10 + time_s  # longer than GPS time itself, so satellites never interleave
