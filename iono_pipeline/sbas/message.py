"""What is broadcast for each grid point: a quantised delay and a GIVE indicator."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.sbas.mask import Mask

DELAY_STEP_M, LARGEST_DELAY_M, DO_NOT_USE_M = 0.125, 63.75, 63.875
LARGEST_GIVE, NOT_MONITORED = 14, 15
# Both are read by GIVE indicator.
GIVE_M = np.array([0.3, 0.6, 0.9, 1.2, 1.5, 1.8, 2.1, 2.4, 2.7, 3.0, 3.6, 4.5, 6, 15, 45, np.nan])
GIVE_VARIANCE_M2 = np.array(
    [
        *(0.0084, 0.0333, 0.0749, 0.1331, 0.2079, 0.2994, 0.4075, 0.5322),
        *(0.6735, 0.8315, 1.1974, 1.8709, 3.3260, 20.787, 187.0826, np.nan),
    ]
)
# A GIVE is a 99.9% bound. An error is covered, and a vertical protection level set, at 1 in ten million.
GIVE_SIGMAS, INTEGRITY_SIGMAS = 3.29, 5.33


def quantise(delay_m: Array, variance_m2: Array) -> tuple[Array, Array]:
    """The delays and GIVE indicators to send.

    Delays go to the nearest step that is not negative, and variances up to the next indicator. A point with a NaN is
    not monitored. One whose delay or variance the message cannot hold is not to be used. So is one that lies more
    than its GIVE below zero, since sending zero would use up the whole bound.
    """
    unknown = np.isnan(delay_m) | np.isnan(variance_m2)
    steps_m = np.maximum(np.rint(delay_m / DELAY_STEP_M), 0) * DELAY_STEP_M
    indicator = np.searchsorted(GIVE_VARIANCE_M2[:NOT_MONITORED], variance_m2)
    too_low = delay_m < -GIVE_M[np.minimum(indicator, LARGEST_GIVE)]
    steps_m = np.where((steps_m > LARGEST_DELAY_M) | too_low | (indicator > LARGEST_GIVE), DO_NOT_USE_M, steps_m)
    indicator = np.where(unknown, NOT_MONITORED, np.minimum(indicator, LARGEST_GIVE))
    return np.where(unknown, np.nan, steps_m), indicator.astype(np.uint8)


@dataclass(frozen=True, eq=False)
class Broadcast:
    """The arrays have a row for each of `time_s` and a column for each point of `mask`.

    `untripped_indicator` is not sent. It is what the indicator would be without a trip of the detector, and below 45 m.
    """

    time_s: Array
    mask: Mask
    delay_m: Array
    give_indicator: Array
    untripped_indicator: Array | None = None

    @classmethod
    def quantised(cls, time_s: Array, mask: Mask, delay_m: Array, variance_m2: Array) -> "Broadcast":
        return cls(time_s, mask, *quantise(delay_m, variance_m2))

    @property
    def untripped(self) -> Array:
        return self.give_indicator if self.untripped_indicator is None else self.untripped_indicator

    @property
    def monitored(self) -> Array:
        return self.give_indicator != NOT_MONITORED

    @property
    def do_not_use(self) -> Array:
        return self.delay_m == DO_NOT_USE_M
