"""A user's ionospheric correction and its bound, from a broadcast grid."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array, Columns
from iono_pipeline.compiled import kernel
from iono_pipeline.sbas.cells import Corners, choose_corners
from iono_pipeline.sbas.mask import ABSENT
from iono_pipeline.sbas.message import DO_NOT_USE_M, GIVE_VARIANCE_M2, LARGEST_GIVE, Broadcast


@dataclass(frozen=True, eq=False)
class Corrections(Columns):
    """Vertical delay and sigma, or NaN. Times the obliquity they are the slant ones.

    A NaN that is not `do_not_use` is not monitored. `at_largest_give` marks those with a corner at 45 m, and
    `untripped_sigma_m` is the sigma that they would have had without it.
    """

    delay_m: Array
    sigma_m: Array
    do_not_use: Array
    at_largest_give: Array
    untripped_sigma_m: Array

    @property
    def not_monitored(self) -> Array:
        return np.isnan(self.delay_m) & ~self.do_not_use


def correct(broadcast: Broadcast, epoch: Array, latitude_deg: Array, longitude_deg: Array) -> Corrections:
    """The corrections at pierce points, each from its row `epoch` of the broadcast."""
    corners = choose_corners(broadcast.mask, broadcast.monitored, epoch, latitude_deg, longitude_deg)
    return interpolate(broadcast, epoch, corners)


def interpolate(broadcast: Broadcast, epoch: Array, corners: Corners) -> Corrections:
    """Delay is sum(w I) and variance is sum(w sigma^2), with the same weights w."""
    delay_m, variance_m2, untripped_m2 = np.full((3, len(epoch)), np.nan)
    do_not_use, at_largest_give = np.zeros((2, len(epoch)), bool)
    sent = broadcast.delay_m, broadcast.give_indicator, broadcast.untripped
    sums = delay_m, variance_m2, untripped_m2, do_not_use, at_largest_give
    _weigh(epoch, corners.point, corners.weight, sent, GIVE_VARIANCE_M2, sums)
    return Corrections(delay_m, np.sqrt(variance_m2), do_not_use, at_largest_give, np.sqrt(untripped_m2))


@kernel
def _weigh(
    epoch: Array, point: Array, weight: Array, sent: tuple[Array, ...], table_m2: Array, sums: tuple[Array, ...]
) -> None:
    """Fill in `sums` for the users that have corners."""
    sent_m, indicator, untripped = sent
    delay_m, variance_m2, untripped_m2, do_not_use, at_largest_give = sums
    for user in range(len(epoch)):
        delay = variance = untripped_variance = 0.0
        found = barred = largest = False
        for corner in range(4):
            row, column, share = epoch[user], point[user, corner], weight[user, corner]
            if column != ABSENT:
                found = True
                barred |= sent_m[row, column] == DO_NOT_USE_M
                largest |= indicator[row, column] == LARGEST_GIVE
                delay += share * sent_m[row, column]
                variance += share * table_m2[indicator[row, column]]
                untripped_variance += share * table_m2[untripped[row, column]]
        do_not_use[user] = barred
        if found and not barred:
            delay_m[user], variance_m2[user], untripped_m2[user] = delay, variance, untripped_variance
            at_largest_give[user] = largest
