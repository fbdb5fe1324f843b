"""The epochs that a receiver's time tags stand for.

Tags drift with the receiver's clock, sit at an offset, and restart at another. Each is moved onto the regular series
that it belongs to, so that it has neighbours in time and partners at other receivers.
"""

from collections.abc import Sequence

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.gnss.observations import Observations
from iono_pipeline.gnss.sampling import Epochs, spacing_s
from iono_pipeline.gnss.signals import LIGHT_M_S, TYPICAL_RANGE_M

# A tag less than a second from its epoch is a matter of the clock. Whole seconds are the operator's choice, and stay.
_FRACTION_S = 0.995
_CLOCK_STRIDE = 101


def clock_offset_s(files: Sequence[Observations]) -> float:
    """How far the receiver's clock typically runs ahead, to a tenth of a second, from a few of its code ranges."""
    ranges_m = [np.empty(0)]
    for file in files:
        codes = [column for column, code in enumerate(file.codes) if code.startswith("C")]
        ranges_m.append(file.values[::_CLOCK_STRIDE][:, codes].ravel())
    known_m = np.concatenate(ranges_m)
    known_m = known_m[np.isfinite(known_m)]
    return round((float(np.median(known_m)) - TYPICAL_RANGE_M) / LIGHT_M_S, 1) if len(known_m) else 0.0


def regular_times(tag_s: Array, clock_s: float = 0.0) -> Array:
    """The epoch of each time tag, in GPS seconds. `clock_s` is how far the tags are known to run ahead of GPS time.

    Two tags get the same epoch only if they are less than a sampling interval apart.
    """
    if not clock_s and (tag_s == np.rint(tag_s)).all():
        return tag_s
    tags = Epochs.of(tag_s)
    return _regular_epochs(tags.time_s - clock_s)[tags.number]


def _regular_epochs(tag_s: Array) -> Array:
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
        on_grid_s = np.rint(start_s / own_s) * own_s
        epoch_s[first:stop] = elapsed_s + (on_grid_s if abs(start_s - on_grid_s) < _FRACTION_S else np.rint(start_s))
    return np.round(epoch_s, 3)
