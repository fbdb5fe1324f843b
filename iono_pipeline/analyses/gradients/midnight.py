"""Which arcs cross a midnight. Those have the mean of two days' biases, and the arcs beside them only one day's."""

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.gbas.calibration import HOUR_S
from iono_pipeline.gnss.time import DAY_S
from iono_pipeline.truth.supertruth import Supertruth

_LONGEST_PASS_S = 6 * HOUR_S
_BESIDE_S = 600
# How far from a sample its arc is followed.
MIDNIGHT_MARGIN_S = _LONGEST_PASS_S + _BESIDE_S


def crosses_midnight(station: Supertruth, time_s: Array, arc: Array, epoch_s: int) -> Array:
    """For some of a station's samples, whether their arc has epochs on both sides of a midnight within a pass."""
    crosses, beside_s = np.zeros(len(arc), bool), max(_BESIDE_S, epoch_s)
    midnights_s = (time_s + DAY_S // 2) // DAY_S * DAY_S
    near = (time_s >= midnights_s - _LONGEST_PASS_S) & (time_s < midnights_s + _LONGEST_PASS_S)
    for midnight_s in np.unique(midnights_s[near]):
        beside = np.flatnonzero(np.abs(station.time_s - midnight_s) <= beside_s)
        beside = beside[station.time_s[beside] % epoch_s == 0]
        before = station.time_s[beside] < midnight_s
        crossing = np.intersect1d(station.arc[beside[before]], station.arc[beside[~before]])
        crosses |= near & (midnights_s == midnight_s) & np.isin(arc, crossing)
    return crosses
