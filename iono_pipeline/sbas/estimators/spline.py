"""A forward Kalman filter for the delays at the knots of a triangular mesh, and for receiver and satellite biases.

A slant delay is obliquity times the map at its pierce point, plus the two biases. The mesh is fixed to the Earth.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag
from scipy.spatial.distance import cdist

from iono_pipeline.columns import Array, runs, starts
from iono_pipeline.gnss.geometry import EARTH_RADIUS_KM, obliquity
from iono_pipeline.sbas.estimators.mesh import Tiles, mesh_of
from iono_pipeline.sbas.estimators.update import Update
from iono_pipeline.sbas.settings import GroundSettings
from iono_pipeline.sbas.soundings import further_along
from iono_pipeline.sbas.survey import Estimate, Survey

# A filter serves the targets of one such span of GPS time, so its result does not depend on how a day is divided.
RESTART_S, WARM_UP_S = 6 * 3600, 2 * 3600
_LEVEL_PRIOR_M, _LEVEL_CHANGE_M, _RANGE_KM = 100.0, 2.0, 10_000.0


def spline(survey: Survey) -> Estimate:
    parts, time_s = [Estimate.blank(0)], survey.soundings.time_s
    for targets in runs(starts(survey.time_s // RESTART_S)):
        own_s = survey.time_s[targets]
        past = survey.soundings.take((time_s >= own_s[0] // RESTART_S * RESTART_S - WARM_UP_S) & (time_s <= own_s[-1]))
        parts.append(_filtered(replace(survey, soundings=past, time_s=own_s, direction=survey.direction[targets])))
    return Estimate.concatenate(parts)


def _structure_m2(knots_km: Array, settings: GroundSettings) -> Array:
    """A covariance of the knots whose variogram is that of the decorrelation model, less its white part."""
    tilt_m2 = (settings.slope_m_per_1000km / 1e3) ** 2 * (knots_km @ knots_km.T)
    rough_m2 = settings.roughness_m2_per_km * _RANGE_KM * np.exp(-cdist(knots_km, knots_km) / _RANGE_KM)
    return _LEVEL_CHANGE_M**2 + tilt_m2 + rough_m2


def _measurements(survey: Survey, seen: Tiles, knots: Array) -> tuple[sparse.csr_array, Array]:
    """The design and the delays, scaled to a noise of one. The states are knots, receivers and satellites."""
    soundings, settings = survey.soundings, survey.settings
    receiver = len(knots) + np.unique(soundings.station, return_inverse=True)[1]
    satellite = receiver.max() + 1 + np.unique(soundings.satellite, return_inverse=True)[1]
    elevation_deg = np.nan_to_num(soundings.elevation_deg, nan=90)
    factor = obliquity(elevation_deg, settings.spline_shell_km)
    delay_m = soundings.delay_m * obliquity(elevation_deg, survey.shell_radius_km - EARTH_RADIUS_KM) / factor
    sigma_m = np.sqrt(soundings.sigma_m**2 + settings.residual_m2)
    states = np.column_stack([knots.searchsorted(seen.knot), receiver, satellite])
    partials = np.column_stack([seen.weight, 1 / factor, 1 / factor]) / sigma_m[:, None]
    row_starts = np.arange(0, states.size + 1, states.shape[1])
    return sparse.csr_array((partials.ravel(), states.ravel(), row_starts)), delay_m / sigma_m


def _filtered(survey: Survey) -> Estimate:
    soundings, settings = survey.soundings, survey.settings
    radius_km = EARTH_RADIUS_KM + settings.spline_shell_km
    mesh = mesh_of(settings.spline_knot_km, radius_km)
    seen = mesh.locate(further_along(soundings, survey.shell_radius_km, radius_km))
    asked = mesh.locate(survey.direction)
    # A state that no sample has touched yet changes no other, so listing them all beforehand looks ahead at nothing.
    knots = np.union1d(seen.knot, asked.knot)
    design, measured = _measurements(survey, seen, knots)

    structure_m2, state = _structure_m2(radius_km * mesh.knots[knots], settings), np.zeros(design.shape[1])
    biases_m2 = settings.spline_bias_m**2 * np.eye(len(state) - len(knots))
    covariance = block_diag(structure_m2 + _LEVEL_PRIOR_M**2, biases_m2)
    estimate, corner, last_s = Estimate.blank(len(survey)), knots.searchsorted(asked.knot), soundings.time_s[0]
    for rows in runs(starts(soundings.time_s)):
        time_s, own_design = soundings.time_s[rows.start], design[rows]
        covariance[: len(knots), : len(knots)] += structure_m2 * ((time_s - last_s) / settings.spline_memory_s)
        update = Update(own_design, measured[rows] - own_design @ state, covariance)
        explained, last_s = update.explained(), time_s
        state += update.shift
        covariance -= explained @ explained.T

        targets = slice(survey.time_s.searchsorted(time_s), survey.time_s.searchsorted(time_s, "right"))
        own, weight = corner[targets], asked.weight[targets]
        estimate.delay_m[targets] = np.vecdot(weight, state[own])
        formal_m2 = np.einsum("ni,nij,nj->n", weight, covariance[own[:, :, None], own[:, None]], weight)
        estimate.variance_m2[targets] = formal_m2 + settings.residual_m2
    return estimate
