"""Regularised spherical harmonics in the solar-magnetic frame, fitted to each epoch, and their gradients."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array, Columns
from iono_pipeline.sbas.estimators.basis import degrees_and_orders, gradient_per_rad, harmonics
from iono_pipeline.sbas.estimators.ridge import RidgeFits
from iono_pipeline.sbas.estimators.solar_magnetic import solar_magnetic_axes, turning_rad_s
from iono_pipeline.sbas.settings import GroundSettings
from iono_pipeline.sbas.soundings import local_axes
from iono_pipeline.sbas.survey import NO_FOLD, Estimate, Survey

_LEVEL_PRIOR_M = 100.0


@dataclass(frozen=True, eq=False)
class Gradients(Columns):
    """Of vertical delay: along the shell to the geographic east and north, and in time above a fixed place."""

    east_mm_km: Array
    north_mm_km: Array
    rate_mm_s: Array


def _prior_m(settings: GroundSettings) -> Array:
    """The sigma of each coefficient. The 2n + 1 of degree n share an RMS of `harmonic_prior_m` / n."""
    n = degrees_and_orders(settings.harmonic_degree)[0]
    return np.where(n, settings.harmonic_prior_m / np.maximum(n, 1) / np.sqrt(2 * n + 1), _LEVEL_PRIOR_M)


def _epoch_fit(survey: Survey, rows: slice, axes: Array, prior_m: Array) -> RidgeFits:
    """The state is the coefficients in units of their prior sigmas."""
    soundings, settings = survey.soundings, survey.settings
    sigma_m = np.sqrt(soundings.sigma_m[rows] ** 2 + settings.residual_m2)
    order = np.argsort(survey.search.fold[rows], kind="stable")
    design = harmonics(soundings.direction[rows][order] @ axes.T, settings.harmonic_degree, prior_m)
    design /= sigma_m[order, None]
    return RidgeFits(design, (soundings.delay_m[rows] / sigma_m)[order], survey.search.fold[rows][order])


def harmonic(survey: Survey) -> Estimate:
    estimate, settings, prior_m = Estimate.blank(len(survey)), survey.settings, _prior_m(survey.settings)
    for targets, rows in survey.epochs():
        axes, moved = solar_magnetic_axes(survey.time_s[targets.start]), survey.search.moved[targets]
        functions = harmonics(survey.direction[targets][moved] @ axes.T, settings.harmonic_degree, prior_m)
        fits, place = _epoch_fit(survey, rows, axes, prior_m), np.cumsum(moved) - 1
        for fold, chosen in survey.by_fold(targets):
            fit, asked = fits.without(fold), functions[place[chosen]]
            if fold == NO_FOLD:
                survey.harmonic_states[survey.time_s[targets.start]] = fit.state
            estimate.delay_m[targets][chosen] = asked @ fit.state
            estimate.variance_m2[targets][chosen] = fit.variance(asked) + settings.residual_m2
    return estimate


def _coefficients_m(survey: Survey, time_s: float) -> Array:
    rows, prior_m = survey.soundings.rows_at(time_s), _prior_m(survey.settings)
    if rows.start == rows.stop:
        return np.full_like(prior_m, np.nan)
    if time_s not in survey.harmonic_states:
        fits = _epoch_fit(survey, rows, solar_magnetic_axes(time_s), prior_m)
        survey.harmonic_states[time_s] = fits.without(NO_FOLD).state
    return prior_m * survey.harmonic_states[time_s]


def harmonic_gradients(survey: Survey) -> Gradients:
    """The rate is the ground's turning under the map, plus the map's own change since the epoch before.

    It means something only at a target that was monitored then too.
    """
    gradients, settings = Gradients(*np.empty((3, len(survey)))), survey.settings
    degree = settings.harmonic_degree
    for targets, _ in survey.epochs():
        time_s, direction = survey.time_s[targets.start], survey.direction[targets]
        before_m, now_m = _coefficients_m(survey, time_s - settings.epoch_s), _coefficients_m(survey, time_s)
        axes, (east, north) = solar_magnetic_axes(time_s), local_axes(direction)
        slope_mm_rad = 1e3 * gradient_per_rad(direction @ axes.T, degree, now_m) @ axes
        gradients.east_mm_km[targets] = np.vecdot(slope_mm_rad, east) / survey.shell_radius_km
        gradients.north_mm_km[targets] = np.vecdot(slope_mm_rad, north) / survey.shell_radius_km
        turning_mm_s = turning_rad_s(time_s) * np.vecdot(slope_mm_rad, np.cross(axes[2], direction))
        changing_mm_s = 1e3 * harmonics(direction @ axes.T, degree, now_m - before_m).sum(axis=1) / settings.epoch_s
        gradients.rate_mm_s[targets] = turning_mm_s + changing_mm_s
    return gradients
