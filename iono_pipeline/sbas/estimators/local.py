"""The estimators that treat each grid point and epoch on its own."""

import numpy as np

from iono_pipeline.sbas.planes import Planes, krige
from iono_pipeline.sbas.survey import Estimate, Survey


def weighted(survey: Survey) -> Estimate:
    """The mean of all delays within the radius, with weights 1/(sigma + b + m d).

    Its sigma is the same mean of sigma + b + m d, which holds however the errors are correlated.
    """
    estimate, settings, soundings = Estimate.blank(len(survey)), survey.settings, survey.soundings
    for targets, rows in survey.epochs():
        distance_km = survey.distances_km(targets, rows)
        sigma_m = soundings.sigma_m[rows] + settings.intercept_m + settings.slope_m_per_1000km / 1e3 * distance_km
        weight = (distance_km <= settings.radius_km) / sigma_m
        weight /= weight.sum(axis=1, keepdims=True)
        estimate.delay_m[targets] = weight @ soundings.delay_m[rows]
        estimate.variance_m2[targets] = np.vecdot(weight, sigma_m) ** 2
    return estimate


def planar(survey: Survey) -> Estimate:
    """A weighted plane through the nearest pierce points."""
    return Estimate(survey.planes.delay_m, survey.planes.variance_m2)


def kriging(survey: Survey) -> Estimate:
    """That plane plus a spatially correlated residual."""
    planes = Planes.concatenate([krige(near, survey.settings) for near in survey.neighbourhoods()])
    return Estimate(planes.delay_m, planes.variance_m2)
