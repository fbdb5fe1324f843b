"""The three ways to measure a gradient: between two stations, by its change there, and along one track."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from iono_pipeline.analyses.gradients.tracks import Tracks
from iono_pipeline.columns import Array, Columns, starts
from iono_pipeline.gbas.calibration import Calibration, Difference, calibrate
from iono_pipeline.truth.levelling import carrier_noise_m

STATION_PAIR, CHANGE, TIME_STEP = "station_pair", "station_pair_change", "time_step"
SLANT, LEAST, SIGMA_VIG = "station_pair_slant", "station_pair_least", "sigma_vig"
DOUBT_SIGMAS = 3
# Between two stations the carriers stray further than their noise: by slips of one cycle on both, and by multipath.
_STRAY_M, _STRAY_NOISES = 0.06, 4.5


@dataclass(frozen=True, eq=False)
class Gradients(Columns):
    """From the row `first` of the samples to the row `second`.

    Gradients are NaN where the pierce points are too close. One is `precise` if its geometry alone makes it certain
    enough to count, and `poor` if either station was. `sigma_mm_km` is that of the vertical gradient.
    `lone_step_m` is as in `Calibration`.
    """

    first: Array
    second: Array
    distance_km: Array
    vertical_mm_km: Array
    sigma_mm_km: Array
    precise: Array
    poor: Array
    lone_step_m: Array

    @property
    def counted(self) -> Array:
        return self.precise & ~self.poor

    @property
    def least_mm_km(self) -> Array:
        """The part of each gradient that its errors cannot explain."""
        return np.maximum(np.abs(self.vertical_mm_km) - DOUBT_SIGMAS * self.sigma_mm_km, 0)


@dataclass(frozen=True, eq=False)
class PairGradients(Gradients):
    """Between two stations, without their calibration, by satellite and time. `arc` numbers their common arcs.

    `nominal_mm_km` is the vertical gradient that owes nothing to a level, and NaN where there is none.
    `on_levels` is as in `Calibration`. `at_break` marks the first and last sample of a common arc.
    """

    arc: Array
    slant_mm_km: Array
    slant_sigma_mm_km: Array
    nominal_mm_km: Array
    on_levels: Array
    at_break: Array


def station_pairs(tracks: Tracks, poor: Array) -> Iterator[PairGradients]:
    """Of each two stations in range that share any sample. `poor` is by station and hour."""
    for station, other in tracks.pairs:
        both = (tracks.row_at[station] >= 0) & (tracks.row_at[other] >= 0)
        if both.any():
            yield _station_pair(tracks, station, other, both, poor[station] | poor[other])


def _station_pair(tracks: Tracks, station: int, other: int, both: Array, poor: Array) -> PairGradients:
    samples, first, second = tracks.samples, tracks.row_at[station][both], tracks.row_at[other][both]
    begins = starts(tracks.track[first], samples.arc[first], samples.arc[second])
    arc, obliquity = np.cumsum(begins), tracks.obliquity[second]
    # The stations see the satellite at slightly different elevations, which is no gradient.
    difference_m = obliquity * (samples.vertical_delay_m[second] - samples.vertical_delay_m[first])
    apart_km = tracks.apart_km(first, second)
    slope_m_km = (tracks.sky_slope_m_km[station] + tracks.sky_slope_m_km[other]) / 2
    expected_m = obliquity * np.einsum("ij,ij->i", slope_m_km.take(tracks.epoch[first], axis=0), apart_km)
    calibration = _calibration(tracks, first, second, arc, difference_m, expected_m)

    stray_m = _stray_m(tracks, first)
    sigma_m = np.sqrt(stray_m**2 + calibration.sigma_m**2)
    distance_km = _length(apart_km)
    apart = distance_km >= tracks.settings.min_distance_km
    vertical_per_m = 1e3 / obliquity / np.where(apart, distance_km, np.nan)
    slant_per_m = np.where(apart, 1e3 / np.maximum(tracks.baseline_km(station, other), 0.01), np.nan)
    slant_m = samples.slant_delay_m[second] - samples.slant_delay_m[first]
    nominal_m = np.where(
        calibration.settled & (calibration.lone_step_m == 0), difference_m - calibration.steady_m, np.nan
    )
    return PairGradients(
        first=first,
        second=second,
        distance_km=distance_km,
        vertical_mm_km=(difference_m - calibration.offset_m) * vertical_per_m,
        sigma_mm_km=sigma_m * vertical_per_m,
        precise=stray_m * np.maximum(vertical_per_m, slant_per_m) <= tracks.settings.max_uncertainty_mm_km,
        poor=poor[tracks.hour[first]],
        arc=arc,
        slant_mm_km=(slant_m - calibration.offset_m) * slant_per_m,
        slant_sigma_mm_km=sigma_m * slant_per_m,
        nominal_mm_km=nominal_m * vertical_per_m,
        on_levels=calibration.on_levels,
        lone_step_m=calibration.lone_step_m,
        at_break=begins | np.append(begins[1:], True),
    )


def _length(vectors: Array) -> Array:
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))


def _calibration(
    tracks: Tracks, first: Array, second: Array, arc: Array, difference_m: Array, expected_m: Array
) -> Calibration:
    samples = tracks.samples
    difference = Difference(
        time_s=samples.time_s[first],
        arc=arc,
        system=samples.satellite[first] // 100,
        measured_m=difference_m,
        expected_m=expected_m,
        level_sigma_m=np.sqrt(samples.sigma_m[first] ** 2 + samples.sigma_m[second] ** 2),
        bias_sigma_m=np.nan_to_num(np.sqrt(samples.bias_sigma_m[first] ** 2 + samples.bias_sigma_m[second] ** 2)),
        disturbed=tracks.disturbed[first] | tracks.disturbed[second],
        joined=tracks.crosses_midnight[first] + 2 * tracks.crosses_midnight[second],
    )
    return calibrate(difference)


def _stray_m(tracks: Tracks, rows: Array) -> Array:
    """The sigma of a difference between two stations' carriers, made wide enough to cover its tails."""
    return np.sqrt(_STRAY_M**2 + (_STRAY_NOISES * carrier_noise_m(tracks.samples.elevation_deg[rows])) ** 2)


def pair_change(tracks: Tracks, pair: PairGradients) -> Gradients:
    """How much a pair's gradient changes in the next `step_s`, in which levels and biases cancel."""
    pair = pair.take((tracks.a_step_later[pair.first] >= 0) & (tracks.a_step_later[pair.second] >= 0))
    slant_m, later = tracks.samples.slant_delay_m, tracks.a_step_later
    change_m = slant_m[later[pair.second]] - slant_m[pair.second] - (slant_m[later[pair.first]] - slant_m[pair.first])
    per_m = np.where(np.isnan(pair.vertical_mm_km), np.nan, 1e3 / tracks.obliquity[pair.first]) / pair.distance_km
    sigma_mm_km = np.sqrt(2) * _stray_m(tracks, pair.first) * per_m
    return Gradients(
        pair.first,
        pair.second,
        pair.distance_km,
        change_m * per_m,
        sigma_mm_km,
        pair.precise,
        pair.poor,
        pair.lone_step_m,
    )


def time_steps(tracks: Tracks, rows: Array) -> Gradients:
    """Apparent gradients: the change in `step_s` from each row, over the distance that its pierce point moved."""
    samples, settings, first = tracks.samples, tracks.settings, rows[tracks.a_step_later[rows] >= 0]
    second = tracks.a_step_later[first]
    distance_km = _length(tracks.apart_km(first, second))
    least_km = settings.min_speed_m_s * (samples.time_s[second] - samples.time_s[first]) / 1e3
    per_m = 1e3 / np.where(distance_km < np.maximum(settings.min_distance_km, least_km), np.nan, distance_km)
    # One level serves both ends, and only the change of obliquity lets its error in.
    level_sigma_m = np.hypot(samples.sigma_m[first], np.nan_to_num(samples.bias_sigma_m[first]))
    sigma_mm_km = per_m * np.hypot(
        level_sigma_m * (1 / tracks.obliquity[second] - 1 / tracks.obliquity[first]),
        np.sqrt(2) * carrier_noise_m(samples.elevation_deg[first]) / tracks.obliquity[first],
    )
    gradient_mm_km = (samples.vertical_delay_m[second] - samples.vertical_delay_m[first]) * per_m
    precise = sigma_mm_km <= settings.max_uncertainty_mm_km
    poor, lone_step_m = np.zeros(len(first), bool), np.zeros(len(first))
    return Gradients(first, second, distance_km, gradient_mm_km, sigma_mm_km, precise, poor, lone_step_m)
