"""Tabulated orbits, as SP3 files give them."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array, Columns, runs, starts
from iono_pipeline.compiled import kernel
from iono_pipeline.gnss.broadcast import nearest_row
from iono_pipeline.gnss.signals import LIGHT_M_S

_NODES = 10
_LONGEST_HOLE_S = 3700.0


@dataclass(frozen=True, eq=False)
class OrbitTable(Columns):
    """ECEF positions, and clock offsets that are NaN where unknown."""

    satellite: Array
    time_s: Array
    position_m: Array
    clock_m: Array


class PreciseOrbits:
    """Lagrange interpolation within unbroken stretches of a table, and up to one spacing beyond them."""

    def __init__(self, table: OrbitTable) -> None:
        table = table.take(np.lexsort((table.time_s, table.satellite)))
        self._table = table = table.take(starts(table.satellite, table.time_s))
        self._window = np.full(len(table), -1)
        self._reach_s = np.zeros(len(table))
        self._clock_m = np.zeros(len(table))
        self.clocked = np.zeros(len(table), bool)  # whether a row's stretch has clocks at all
        hole = np.diff(table.time_s, prepend=-np.inf) > _LONGEST_HOLE_S
        for rows in runs(starts(table.satellite) | hole):
            if rows.stop - rows.start < _NODES:
                continue
            time_s, clock_m = table.time_s[rows], table.clock_m[rows]
            self._window[rows] = np.clip(np.arange(rows.start, rows.stop) - _NODES // 2, rows.start, rows.stop - _NODES)
            self._reach_s[rows] = _LONGEST_HOLE_S / 2
            self._reach_s[[rows.start, rows.stop - 1]] = np.median(np.diff(time_s)) + 1
            self._clock_m[rows], self.clocked[rows] = _filled(time_s, clock_m), np.isfinite(clock_m).sum() > 1

    def nearest(self, satellite: Array, time_s: Array) -> Array:
        """The first row of the polynomial for each time, or -1 where the table does not reach."""
        row = nearest_row(self._table.satellite, self._table.time_s, satellite, time_s)
        if not len(self._table):
            return row
        reached = (row >= 0) & (np.abs(self._table.time_s[row] - time_s) <= self._reach_s[row])
        return np.where(reached, self._window[row], -1)

    def states(self, window: Array, time_s: Array) -> Array:
        """ECEF x, y, z and clock offset, all in metres."""
        return _interpolate(self._table.time_s, self._table.position_m, self._clock_m, window, time_s)


def _filled(time_s: Array, clock_m: Array) -> Array:
    """Clocks with their holes bridged about the stretch's own drift; zero if there is none to go by."""
    known = np.isfinite(clock_m)
    if known.sum() < 2:
        return np.zeros(len(time_s))
    drift_m = np.median(np.diff(clock_m[known]) / np.diff(time_s[known])) * (time_s - time_s[0])
    return np.interp(time_s, time_s[known], (clock_m - drift_m)[known]) + drift_m


@kernel
def _interpolate(node_s: Array, position_m: Array, clock_m: Array, window: Array, time_s: Array) -> Array:
    states = np.empty((len(time_s), 4))
    differences = np.empty((_NODES, 3))
    current = -1
    for i in range(len(time_s)):
        first = window[i]
        if first != current:  # Newton's divided differences serve every sample of a window
            current = first
            for axis in range(3):
                for k in range(_NODES):
                    differences[k, axis] = position_m[first + k, axis]
                for order in range(1, _NODES):
                    for k in range(_NODES - 1, order - 1, -1):
                        span_s = node_s[first + k] - node_s[first + k - order]
                        differences[k, axis] = (differences[k, axis] - differences[k - 1, axis]) / span_s
        radial = 0.0
        for axis in range(3):
            position, velocity = 0.0, 0.0
            for k in range(_NODES - 1, -1, -1):
                velocity = velocity * (time_s[i] - node_s[first + k]) + position
                position = position * (time_s[i] - node_s[first + k]) + differences[k, axis]
            states[i, axis] = position
            radial += position * velocity
        k = first
        while k < first + _NODES - 2 and node_s[k + 1] < time_s[i]:
            k += 1
        share = (time_s[i] - node_s[k]) / (node_s[k + 1] - node_s[k])
        states[i, 3] = clock_m[k] + share * (clock_m[k + 1] - clock_m[k]) - 2 * radial / LIGHT_M_S
    return states
