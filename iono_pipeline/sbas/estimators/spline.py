"""A forward Kalman filter for the delays at the knots of a triangular mesh, and for receiver and satellite biases.

A slant delay is obliquity times the map at its pierce point, plus the two biases. The mesh is fixed to the Earth.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from iono_pipeline.columns import Array, runs, starts
from iono_pipeline.gnss.geometry import EARTH_RADIUS_KM, obliquity
from iono_pipeline.sbas.estimators.filters import CovarianceFilter, InformationFilter, Measurements, Model
from iono_pipeline.sbas.estimators.mesh import Mesh, Tiles, mesh_of
from iono_pipeline.sbas.settings import GroundSettings
from iono_pipeline.sbas.soundings import further_along
from iono_pipeline.sbas.survey import Estimate, Survey

# A filter serves the targets of one such span of GPS time, so its result does not depend on how a day is divided.
RESTART_S, WARM_UP_S = 6 * 3600, 2 * 3600
_LEVEL_PRIOR_M, _LEVEL_CHANGE_M, _RANGE_KM = 100.0, 2.0, 10_000.0
# With more at an epoch, the information form of the filter is the quicker.
_DENSE_MEASUREMENTS_PER_STATE = 0.5


def spline(survey: Survey) -> Estimate:
    estimate, settings, sounded_s = Estimate.blank(len(survey)), survey.settings, survey.soundings.time_s
    mesh = mesh_of(settings.spline_knot_km, EARTH_RADIUS_KM + settings.spline_shell_km)
    for span in runs(starts(survey.time_s // RESTART_S)):
        span_s = survey.time_s[span]
        first_s = span_s[0] // RESTART_S * RESTART_S - WARM_UP_S
        rows = slice(sounded_s.searchsorted(first_s), sounded_s.searchsorted(span_s[-1], "right"))
        measurements, tiles = _measurements(survey, rows, mesh), mesh.locate(survey.direction[span])
        for fold, targets in survey.by_fold(span):
            kept = (survey.search.fold[rows] != fold) & (sounded_s[rows] <= span_s[targets[-1]])
            filtered = _filtered(
                measurements.take(kept), sounded_s[rows][kept], tiles.take(targets), span_s[targets], mesh, settings
            )
            estimate.delay_m[span][targets], estimate.variance_m2[span][targets] = filtered.arrays().values()
    return estimate


def _structure_m2(knots_km: Array, settings: GroundSettings) -> Array:
    """A covariance of the knots whose variogram is that of the decorrelation model, less its white part."""
    tilt_m2 = (settings.slope_m_per_1000km / 1e3) ** 2 * (knots_km @ knots_km.T)
    rough_m2 = settings.roughness_m2_per_km * _RANGE_KM * np.exp(-cdist(knots_km, knots_km) / _RANGE_KM)
    return _LEVEL_CHANGE_M**2 + tilt_m2 + rough_m2


def _measurements(survey: Survey, rows: slice, mesh: Mesh) -> Measurements:
    """The delays of some soundings. States are numbered through the mesh's knots, the receivers and the satellites."""
    soundings, settings = survey.soundings.take(rows), survey.settings
    tiles = mesh.locate(further_along(soundings, survey.shell_radius_km, EARTH_RADIUS_KM + settings.spline_shell_km))
    receiver = len(mesh.knots) + soundings.station
    satellite = receiver.max() + 1 + soundings.satellite.astype(int)
    elevation_deg = np.nan_to_num(soundings.elevation_deg, nan=90)
    factor = obliquity(elevation_deg, settings.spline_shell_km)
    delay_m = soundings.delay_m * obliquity(elevation_deg, survey.shell_radius_km - EARTH_RADIUS_KM) / factor
    sigma_m = np.sqrt(soundings.sigma_m**2 + settings.residual_m2)
    states = np.column_stack([tiles.knot, receiver, satellite])
    partials = np.column_stack([tiles.weight, 1 / factor, 1 / factor]) / sigma_m[:, None]
    return Measurements(states, partials, delay_m / sigma_m)


def _filtered(
    measurements: Measurements, measured_s: Array, targets: Tiles, target_s: Array, mesh: Mesh, settings: GroundSettings
) -> Estimate:
    """One filter's estimates at the `targets`. Both they and the measurements are in order of time."""
    # A state that no sample has touched yet changes no other, so listing them all beforehand looks ahead at nothing.
    used = np.flatnonzero(np.bincount(np.append(measurements.states, targets.knot)))
    knots, biases = used[used < len(mesh.knots)], used[used >= len(mesh.knots)]
    place = np.zeros(used[-1] + 1, int)
    place[np.append(biases, knots)] = np.arange(len(used))
    measurements, corner = replace(measurements, states=place[measurements.states]), knots.searchsorted(targets.knot)

    structure_m2 = _structure_m2((EARTH_RADIUS_KM + settings.spline_shell_km) * mesh.knots[knots], settings)
    model = Model(len(biases), settings.spline_bias_m**2, structure_m2 + _LEVEL_PRIOR_M**2, structure_m2)
    epochs = runs(starts(measured_s))
    dense = len(measurements) / len(epochs) > _DENSE_MEASUREMENTS_PER_STATE * len(used)
    kalman = InformationFilter(model) if dense and model.invertible else CovarianceFilter(model)
    estimate, last_s = Estimate.blank(len(targets)), measured_s[0]
    for rows in epochs:
        time_s = measured_s[rows.start]
        kalman.walk((time_s - last_s) / settings.spline_memory_s)
        kalman.measure(measurements.take(rows))
        last_s, due = time_s, slice(target_s.searchsorted(time_s), target_s.searchsorted(time_s, "right"))
        if due.start < due.stop:
            (delay_m, covariance_m2), knot, weight = kalman.knots(), corner[due], targets.weight[due]
            estimate.delay_m[due] = np.vecdot(weight, delay_m[knot])
            formal_m2 = np.einsum("ni,nij,nj->n", weight, covariance_m2[knot[:, :, None], knot[:, None]], weight)
            estimate.variance_m2[due] = formal_m2 + settings.residual_m2
    return estimate
