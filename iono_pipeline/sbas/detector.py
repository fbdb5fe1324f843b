"""The chi-square irregularity detector, and the covariance GIVE that it feeds back into."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import chdtri

from iono_pipeline.columns import Array, Columns
from iono_pipeline.sbas.message import DELAY_STEP_M
from iono_pipeline.sbas.planes import Planes
from iono_pipeline.sbas.settings import GroundSettings


@dataclass(frozen=True, eq=False)
class Detection(Columns):
    """`irregularity` is chi-square over its threshold. `inflation` multiplies the model's variances."""

    irregularity: Array
    inflation: Array

    @property
    def tripped(self) -> Array:
        return self.irregularity > 1

    def give_variance_m2(self, variance_m2: Array) -> Array:
        """An estimator's variance after feedback, with that of quantising the delay."""
        return self.inflation * variance_m2 + DELAY_STEP_M**2 / 12


@cache
def _exceeded(probability: float, most_points: int) -> Array:
    """The chi-square that is exceeded so often, by degrees of freedom."""
    return chdtri(np.arange(most_points), probability)


def detect(planes: Planes, settings: GroundSettings) -> Detection:
    """The inflation is chi-square over its `missed_detection` quantile, and at least 1.

    That is an upper confidence limit on how far the true variance exceeds the model's.
    """
    threshold = _exceeded(settings.false_alarm, settings.most_points)[planes.freedom]
    lowest = _exceeded(1 - settings.missed_detection, settings.most_points)[planes.freedom]
    return Detection(planes.chi_square / threshold, np.maximum(planes.chi_square / lowest, 1))
