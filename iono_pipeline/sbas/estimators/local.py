"""The estimators that treat each grid point and epoch on its own."""

import numpy as np

from iono_pipeline.sbas.nearby import sum_weights
from iono_pipeline.sbas.planes import Planes, krige
from iono_pipeline.sbas.survey import Estimate, Survey


def weighted(survey: Survey) -> Estimate:
    """The mean of all delays within the radius, with weights 1/(sigma + b + m d).

    Its sigma is the same mean of sigma + b + m d, which holds however the errors are correlated.
    """
    settings, soundings, sums = survey.settings, survey.soundings, np.zeros((len(survey), 3))
    delay_m, sigma_m = np.array(soundings.delay_m, float), soundings.sigma_m + settings.intercept_m
    slope_m_per_rad = settings.slope_m_per_1000km / 1e3 * survey.shell_radius_km
    sum_weights(survey.search, survey.radius_cosine, delay_m, sigma_m, slope_m_per_rad, survey.folds, sums)
    count, weights, weighted_m = sums.T
    return Estimate(weighted_m / weights, (count / weights) ** 2)


def planar(survey: Survey) -> Estimate:
    """A weighted plane through the nearest pierce points."""
    return Estimate(survey.planes.delay_m, survey.planes.variance_m2)


def kriging(survey: Survey) -> Estimate:
    """That plane plus a spatially correlated residual."""
    planes = Planes.concatenate([krige(near, survey.settings) for near in survey.neighbourhoods()])
    return Estimate(planes.delay_m, planes.variance_m2)
