"""A user's ionospheric correction and its bound, from a broadcast grid."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array, Columns
from iono_pipeline.sbas.cells import Corners, choose_corners
from iono_pipeline.sbas.mask import ABSENT
from iono_pipeline.sbas.message import DO_NOT_USE_M, GIVE_VARIANCE_M2, LARGEST_GIVE, Broadcast


@dataclass(frozen=True, eq=False)
class Corrections(Columns):
    """Vertical delay and sigma, or NaN. Times the obliquity they are the slant ones.

    A NaN that is not `do_not_use` is not monitored. `at_largest_give` marks those with a corner at 45 m.
    """

    delay_m: Array
    sigma_m: Array
    do_not_use: Array
    at_largest_give: Array

    @property
    def not_monitored(self) -> Array:
        return np.isnan(self.delay_m) & ~self.do_not_use


def correct(broadcast: Broadcast, epoch: Array, latitude_deg: Array, longitude_deg: Array) -> Corrections:
    """At pierce points, each from its row `epoch` of the broadcast."""
    corners = choose_corners(broadcast.mask, broadcast.monitored, epoch, latitude_deg, longitude_deg)
    return interpolate(broadcast, epoch, corners)


def interpolate(broadcast: Broadcast, epoch: Array, corners: Corners) -> Corrections:
    """Delay is sum(w I) and variance is sum(w sigma^2), with the same weights w."""
    used = corners.point != ABSENT
    place = np.broadcast_to(epoch[:, None], used.shape)[used], corners.point[used]
    delay_m, indicator = np.zeros(used.shape), np.zeros(used.shape, int)
    delay_m[used], indicator[used] = broadcast.delay_m[place], broadcast.give_indicator[place]
    do_not_use = (delay_m == DO_NOT_USE_M).any(axis=1)
    served = corners.found & ~do_not_use
    return Corrections(
        np.where(served, (corners.weight * delay_m).sum(axis=1), np.nan),
        np.where(served, np.sqrt((corners.weight * GIVE_VARIANCE_M2[indicator]).sum(axis=1)), np.nan),
        do_not_use,
        served & (indicator == LARGEST_GIVE).any(axis=1),
    )
