"""The regular grid behind a set of time tags."""

import math
from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.gnss.time import DAY_S

GRID_TOLERANCE_S = 0.06


@dataclass(frozen=True)
class Grid:
    """The times `phase_s + k * interval_s`."""

    interval_s: float
    phase_s: float = 0.0

    def index(self, time_s: Array) -> Array:
        return np.rint((time_s - self.phase_s) / self.interval_s).astype(np.int64)

    def snap(self, time_s: Array) -> Array:
        return self.index(time_s) * self.interval_s + self.phase_s

    def holds(self, time_s: Array, tolerance_s: float = 0.0005) -> Array:
        return np.abs(time_s - self.snap(time_s)) <= tolerance_s


def sampling_interval_s(epochs_s: Array) -> float:
    """The spacing that covers most of the time between sorted, distinct epochs; 0 if there is only one."""
    steps = np.diff(epochs_s)
    steps = np.where(steps > 0.9, np.rint(steps), np.round(steps, 2))
    spacings, counts = np.unique(steps[steps > 0], return_counts=True)
    if not len(spacings):
        return 0.0
    # An outage is long, but it does not repeat as a real spacing does.
    repeated = counts >= min(counts.max(), max(10, counts.max() / 1000))
    return float(spacings[np.argmax(np.where(repeated, spacings * counts, 0))])


def find_grid(epochs_s: Array, finest_s: int = 0) -> Grid:
    """The grid of the epochs. Faster data get the first multiple of `finest_s` that they sample."""
    interval = sampling_interval_s(epochs_s) or 30.0
    native = Grid(interval)
    phase = 0.0
    if native.holds(epochs_s, GRID_TOLERANCE_S).mean() < 0.5:
        offsets = np.round(epochs_s - native.snap(epochs_s), 2)
        phase = float(np.sort(offsets)[len(offsets) // 2])
        if abs(phase - round(phase)) <= GRID_TOLERANCE_S:
            phase = float(round(phase))
    if interval < finest_s:
        interval = float(math.lcm(max(round(interval), 1), finest_s))
    return Grid(interval, phase)


def day_of(time_s: Array) -> Array:
    """GPS day numbers. A tag a few milliseconds before midnight means midnight."""
    return np.floor((time_s + GRID_TOLERANCE_S) / DAY_S).astype(np.int64)
