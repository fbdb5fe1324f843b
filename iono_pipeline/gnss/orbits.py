"""All that is known of where the satellites were."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array, Columns
from iono_pipeline.gnss.broadcast import Ephemerides
from iono_pipeline.gnss.kepler import PARAMETERS
from iono_pipeline.gnss.precise import OrbitTable, PreciseOrbits


@dataclass(frozen=True, eq=False)
class OrbitChoice(Columns):
    """For each sample a broadcast record or a window of the precise table; the other is -1.

    `healthy` is what the nearest record says, whichever orbit is used.
    """

    record: Array
    window: Array
    healthy: Array

    @property
    def found(self) -> Array:
        return (self.record >= 0) | (self.window >= 0)


class Orbits:
    """Broadcast ephemerides, which also tell health, with precise orbits wherever those are missing."""

    def __init__(self, broadcast: Sequence[Ephemerides] = (), precise: Sequence[OrbitTable] = ()) -> None:
        none, never = np.empty(0, np.int16), np.empty(0)
        self.broadcast = Ephemerides.concatenate([Ephemerides(none, never, np.empty((0, PARAMETERS))), *broadcast])
        self.broadcast = self.broadcast.vetted()
        self._precise = PreciseOrbits(
            OrbitTable.concatenate([OrbitTable(none, never, np.empty((0, 3)), never), *precise])
        )

    def choose(self, satellite: Array, time_s: Array) -> OrbitChoice:
        """The orbit for each sample: a healthy record in reach, else the precise table, else an unhealthy record."""
        nearest = self.broadcast.nearest(satellite, time_s)
        healthy = np.append(self.broadcast.healthy, True)[nearest]
        record, window = nearest.copy(), np.full(len(nearest), -1)
        sound = np.append(np.flatnonzero(self.broadcast.healthy), -1)
        record[~healthy] = sound[self.broadcast.take(sound[:-1]).nearest(satellite[~healthy], time_s[~healthy])]
        window[record < 0] = self._precise.nearest(satellite[record < 0], time_s[record < 0])
        return OrbitChoice(np.where((record < 0) & (window < 0), nearest, record), window, healthy)

    def has_clock(self, choice: OrbitChoice) -> Array:
        return (choice.record >= 0) | np.append(self._precise.clocked, False)[choice.window]

    def states(self, choice: OrbitChoice, time_s: Array) -> Array:
        """ECEF x, y, z and clock offset, all in metres; NaN without an orbit."""
        if len(time_s) and (choice.record >= 0).all() and (choice.window < 0).all():
            return self.broadcast.states(choice.record, time_s)
        states = np.full((len(time_s), 4), np.nan)
        for source, index in ((self.broadcast, choice.record), (self._precise, choice.window)):
            rows = np.flatnonzero(index >= 0)
            if len(rows):
                states[rows] = source.states(index[rows], time_s[rows])
        return states
