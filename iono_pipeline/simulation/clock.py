"""A receiver clock whose error shows in the time tags, as well as in code and carrier."""

from dataclasses import dataclass, replace

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.gnss.observations import Observations
from iono_pipeline.gnss.signals import LIGHT_M_S, frequency_hz

# Beyond these errors, a carrier no longer fits RINEX's field.
SLOWEST_S, FASTEST_S = -0.5, 5.0
RESTART_OFFSETS_S = np.arange(100, 901) / 1000
_LEAST_CHANGE_S = 0.1


@dataclass(frozen=True, eq=False)
class TagClock:
    """At each of `starts_s` the clock is ahead by that one of `offsets_s`. From there it gains `drift` s a second."""

    starts_s: Array
    offsets_s: Array
    drift: float

    @classmethod
    def draw(
        cls, epochs_s: Array, offset_s: float, drift: float, restarts: int, rng: np.random.Generator
    ) -> "TagClock":
        """A clock whose restarts are spread over the epochs, each to a clearly different fraction of a second."""
        shares = (1 + np.arange(restarts) + rng.uniform(-0.25, 0.25, restarts)) / (restarts + 1)
        offsets_s = [offset_s]
        for _ in range(restarts):
            different = np.abs(RESTART_OFFSETS_S - offsets_s[-1] % 1) >= _LEAST_CHANGE_S
            offsets_s.append(rng.choice(RESTART_OFFSETS_S[different]))
        return cls(epochs_s[[0, *(shares * len(epochs_s)).astype(int)]], np.array(offsets_s), drift)

    @property
    def restarts_s(self) -> Array:
        return self.starts_s[1:]

    def error_s(self, time_s: Array) -> Array:
        """The clock's reading less the true time."""
        latest = np.searchsorted(self.starts_s, time_s, side="right") - 1
        return self.offsets_s[latest] + self.drift * (time_s - self.starts_s[latest])

    def stamp(self, table: Observations) -> Observations:
        """The same measurements, taken at the same instants, as a receiver with this clock logs them."""
        error_s = self.error_s(table.time_s)
        per_second = [frequency_hz("G", code[1]) if code[0] == "L" else LIGHT_M_S for code in table.codes]
        return replace(table, time_s=table.time_s + error_s, values=table.values + np.outer(error_s, per_second))
