"""The epochs that a receiver's time tags stand for.

Tags drift with the receiver's clock, sit at an offset, and restart at another. Each is moved onto the regular series
that it belongs to, so that it has neighbours in time and partners at other receivers.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.gnss.observations import Observations
from iono_pipeline.gnss.sampling import Epochs, spacing_s
from iono_pipeline.gnss.signals import LIGHT_M_S, TYPICAL_RANGE_M

# A tag less than a second from its epoch is a matter of the clock. Whole seconds are the operator's choice, and stay.
_FRACTION_S = 0.995
_CLOCK_STRIDE = 23
_NOTABLE_CLOCK_S = 0.15


@dataclass(frozen=True, eq=False)
class Clock:
    """How far a receiver's clock ran ahead of GPS time at some of its tags, in order. Each is good to about 20 ms."""

    tag_s: Array
    ahead_s: Array

    @classmethod
    def of(cls, files: Sequence[Observations]) -> "Clock | None":
        """A receiver's clock, from a few of its code ranges. None if it never strays far enough to matter."""
        tags_s, ranges_m = [np.empty(0)], [np.empty(0)]
        for file in files:
            codes = [column for column, code in enumerate(file.codes) if code.startswith("C")]
            tags_s.append(np.repeat(file.time_s[::_CLOCK_STRIDE], len(codes)))
            ranges_m.append(file.values[::_CLOCK_STRIDE][:, codes].ravel())
        tag_s, ahead_s = np.concatenate(tags_s), (np.concatenate(ranges_m) - TYPICAL_RANGE_M) / LIGHT_M_S
        if not (np.abs(ahead_s) > _NOTABLE_CLOCK_S).any():
            return None
        order = np.argsort(tag_s, kind="stable")
        order = order[np.isfinite(ahead_s[order])]
        return cls(tag_s[order], ahead_s[order])

    def during(self, first_s: float, last_s: float) -> float:
        """The typical offset between two tags, or just before them if it was not sampled there."""
        stop = max(int(np.searchsorted(self.tag_s, last_s, side="right")), 1)
        start = min(int(np.searchsorted(self.tag_s, first_s)), stop - 1)
        return round(float(np.median(self.ahead_s[start:stop])), 1)


def regular_times(tag_s: Array, clock: Clock | None = None) -> Array:
    """The epoch of each time tag, in GPS seconds.

    Two tags get the same epoch only if they are less than a sampling interval apart.
    """
    if clock is None and (tag_s == np.rint(tag_s)).all():
        return tag_s
    tags = Epochs.of(tag_s)
    return _regular_epochs(tags.time_s, clock)[tags.number]


def _regular_epochs(tag_s: Array, clock: Clock | None) -> Array:
    """For sorted, distinct tags. A run of regular steps moves as one, so no drift or jitter can tear it apart."""
    interval_s = spacing_s(tag_s)
    step_s = np.diff(tag_s, prepend=tag_s[0])
    step_interval_s = np.append(interval_s[0], interval_s[:-1])
    intervals = np.rint(step_s / step_interval_s)
    slack_s = np.minimum(_FRACTION_S, 0.45 * step_interval_s)
    regular = (intervals > 0) & (np.abs(step_s - intervals * step_interval_s) < slack_s)
    regular &= interval_s == step_interval_s

    epoch_s = np.empty(len(tag_s))
    firsts = np.flatnonzero(~regular)
    for first, stop in zip(firsts, [*firsts[1:], len(tag_s)], strict=True):
        own_s = interval_s[first]
        elapsed_s = own_s * (np.cumsum(intervals[first:stop]) - intervals[first])
        start_s = np.median(tag_s[first:stop] - elapsed_s)
        start_s -= clock.during(tag_s[first], tag_s[stop - 1]) if clock else 0
        on_grid_s = np.rint(start_s / own_s) * own_s
        epoch_s[first:stop] = elapsed_s + (on_grid_s if abs(start_s - on_grid_s) < _FRACTION_S else np.rint(start_s))
    return np.round(epoch_s, 3)
