"""The storm state of a whole network: disturbed for some hours after any of its tracks changed fast."""

from dataclasses import dataclass, replace

import numpy as np

from iono_pipeline.columns import Array, Columns
from iono_pipeline.gnss.time import DAY_S
from iono_pipeline.sbas.message import GIVE_SIGMAS
from iono_pipeline.sbas.settings import GroundSettings


@dataclass(frozen=True, eq=False)
class Tracks(Columns):
    """Vertical delays at the grid's epochs, sorted by station, satellite and time. Their level may be poor."""

    station: Array
    satellite: Array
    time_s: Array
    arc: Array
    delay_m: Array
    sigma_m: Array


@dataclass(frozen=True, eq=False)
class Watch:
    """By epoch and station: whether it `watched` any track change, and whether one changed fast enough to `alarm`."""

    epochs_s: Array
    watched: Array
    alarm: Array

    @classmethod
    def of(cls, tracks: Tracks, stations: int, settings: GroundSettings) -> "Watch":
        """The watch that the stations keep on these tracks.

        A change within an arc needs no level. Across a loss of lock, or a new day's biases, it must exceed the levels'
        uncertainty as well.
        """
        epochs_s, epoch = np.unique(tracks.time_s, return_inverse=True)
        track = tracks.station.astype(np.int64) * 1000 + tracks.satellite
        span_s, since_s = settings.storm_span_s, tracks.time_s - (epochs_s[0] if len(epochs_s) else 0)
        key = track * (since_s.max(initial=0) + span_s + 1) + since_s
        before = key.searchsorted(key - span_s)
        rows = np.flatnonzero(key[before] == key - span_s)
        now, then = tracks.take(rows), tracks.take(before[rows])
        one_level = (now.arc == then.arc) & (now.time_s // DAY_S == then.time_s // DAY_S)
        doubt_m = np.where(one_level, 0, GIVE_SIGMAS * np.hypot(now.sigma_m, then.sigma_m))
        fast = np.abs(now.delay_m - then.delay_m) - doubt_m > settings.storm_rate_mm_s / 1e3 * span_s
        watched, alarm = np.zeros((2, len(epochs_s), stations), bool)
        watched[epoch[rows], now.station] = True
        alarm[epoch[rows[fast]], now.station[fast]] = True
        return cls(epochs_s, watched, alarm)

    def keeping(self, kept: Array) -> "Watch":
        """The watch of the stations that `kept` marks."""
        return replace(self, watched=self.watched & kept, alarm=self.alarm & kept)

    def disturbed(self, time_s: Array, settings: GroundSettings) -> Array:
        """Whether each time follows an alarm within the hold, or too short a watch to know. Nothing later counts."""
        alarms = self._recent(self.alarm, time_s, settings.storm_hold_s)
        watched_s = settings.epoch_s * self._recent(self.watched, time_s, settings.storm_memory_s)
        return (alarms > 0) | (watched_s < settings.storm_warm_up_s)

    def _recent(self, marked: Array, time_s: Array, window_s: float) -> Array:
        """How many epochs of the window that ends at each time have a marked station."""
        so_far = np.append(0, np.cumsum(marked.any(axis=1)))
        first, last = (self.epochs_s.searchsorted(edge_s, "right") for edge_s in (time_s - window_s, time_s))
        return so_far[last] - so_far[first]
