"""Shifting each arc's carrier onto its code."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array, runs, starts
from iono_pipeline.gnss.geometry import obliquity
from iono_pipeline.gnss.sampling import Epochs
from iono_pipeline.stats.running import MAD_TO_SIGMA, group_median, median, robust_sigma

UNLEVELLED_SIGMA_M = 30.0
_OUTLIER_SIGMAS, _LEAST_SCATTER_M = 4.0, 0.25
_LEVEL_FLOOR_M = 0.03  # multipath that does not average out over a pass
_RAW_CODE_NOISE_M = 0.6
_LONG_ARC_S, _SETTLING_S = 1200.0, 600.0
_WILD_CODE_M, _WILD_CODE_SIGMAS = 4.0, 6.0
_GUESS_SHELL_KM = 350.0


@dataclass(frozen=True, eq=False)
class Levels:
    """For each sample, what to add to its carrier and how uncertain that is. Both are NaN in an arc without code.

    `code_noise_m` is the receiver's code scatter, scaled to the zenith; None if no arc is long enough to show it.
    """

    offset_m: Array
    sigma_m: Array
    code_noise_m: float | None


def elevation_sine(elevation_deg: Array) -> Array:
    """The `sine` by which code is weighed. It is kept from zero at the horizon."""
    return np.sin(np.radians(np.maximum(elevation_deg, 3)))


def wild_code(satellite: Array, epochs: Epochs, residual_m: Array, sine: Array) -> Array:
    """Where the ionosphere-free code, less the modelled path, is far from what the other satellites say.

    After a slip, a receiver that smooths its code can be hundreds of metres out for an hour, and look steady.
    """
    epoch = epochs.number
    residual_m = residual_m - group_median(residual_m, epoch, len(epochs))[epoch]
    for rows in runs(starts(satellite)):  # a satellite's clock may be unknown or wrong all day
        track_m = residual_m[rows]
        if np.isfinite(track_m).any():
            track_m -= median(track_m[~np.isnan(track_m)])
    residual_m -= group_median(residual_m, epoch, len(epochs))[epoch]
    scaled_m = residual_m * np.sqrt(sine)
    return np.abs(scaled_m) > np.fmax(_WILD_CODE_M, _WILD_CODE_SIGMAS * robust_sigma(scaled_m))


class _SoundCode:
    """The values that are neither missing nor outliers in their arc, with their weights.

    `arcs` are those that have any, and `counts` says how many.
    """

    def __init__(self, arc: Array, values_m: Array, sine: Array) -> None:
        known = np.isfinite(values_m)
        arc, values_m, sine = arc[known], values_m[known], sine[known]
        good = np.ones(len(arc), bool)
        for rows in runs(starts(arc)):
            residual_m = np.abs((values_m[rows] - median(values_m[rows])) * sine[rows])
            if residual_m.max() > _OUTLIER_SIGMAS * _LEAST_SCATTER_M:
                good[rows] = residual_m <= _OUTLIER_SIGMAS * max(MAD_TO_SIGMA * median(residual_m), _LEAST_SCATTER_M)
        arc, self.values_m, self.weight = arc[good], values_m[good], sine[good] ** 2
        self._rows, self.arcs = runs(starts(arc)), arc[starts(arc)]
        self.counts = np.array([rows.stop - rows.start for rows in self._rows], int)
        self.total_weight = self.sums(self.weight)

    def sums(self, values: Array) -> Array:
        return np.array([np.add.reduce(values[rows]) for rows in self._rows])

    def means_m(self) -> Array:
        return np.array([self.weight[rows].dot(self.values_m[rows]) for rows in self._rows]) / self.total_weight


def arc_means(arc: Array, values_m: Array, sine: Array) -> Array:
    """For each row, the sin^2(el)-weighted mean of its arc's values without outliers, or NaN. Arcs count from 0."""
    sound, means_m = _SoundCode(arc, values_m, sine), np.full(arc[-1] + 1, np.nan)
    means_m[sound.arcs] = sound.means_m()
    return means_m[arc]


def level_arcs(arc: Array, time_s: Array, code_less_carrier_m: Array, sine: Array, multipath_time_s: float) -> Levels:
    """The sin^2(el)-weighted mean of code less carrier over each arc, without code outliers.

    Its variance is s^2 / mean(w) / n, for zenith scatter s and n = 1 + duration / (2 * multipath time).
    """
    firsts = np.flatnonzero(starts(arc))
    lengths = np.diff(firsts, append=len(arc))
    sound = _SoundCode(arc, code_less_carrier_m, sine)
    means_m = sound.means_m()
    squares = sound.weight * (sound.values_m - np.repeat(means_m, sound.counts)) ** 2
    coded = np.searchsorted(arc[firsts], sound.arcs)
    offset_m, scatter_m, weight, span_s = np.full((4, len(firsts)), np.nan)
    offset_m[coded], weight[coded] = means_m, sound.total_weight / sound.counts
    scatter_m[coded] = np.sqrt(sound.sums(squares) / sound.counts)
    span_s[coded] = (time_s[firsts + lengths - 1] - time_s[firsts])[coded] * sound.counts / lengths[coded]
    long = span_s >= _LONG_ARC_S
    noise_m = float(np.median(scatter_m[long])) if long.any() else None
    # A short arc cannot see the slow multipath that offsets it, and smoothed code has not settled in it.
    zenith_m = np.maximum(
        np.maximum(scatter_m, _RAW_CODE_NOISE_M if noise_m is None else noise_m),
        _RAW_CODE_NOISE_M * np.exp(-span_s / _SETTLING_S),
    )
    variance = zenith_m**2 / weight / (1 + span_s / (2 * multipath_time_s))
    return Levels(np.repeat(offset_m, lengths), np.repeat(np.sqrt(variance + _LEVEL_FLOOR_M**2), lengths), noise_m)


def guess_missing_levels(levels: Levels, arc: Array, epochs: Epochs, carrier_m: Array, elevation_deg: Array) -> Levels:
    """The levels, with a guess for each arc that has none.

    A change in time needs no level, so an arc without code is kept, at the delay of the sky around it.
    """
    unknown = np.isnan(levels.offset_m)
    if unknown.all() or not (unknown & np.isfinite(carrier_m)).any():
        return levels
    slant = obliquity(elevation_deg, _GUESS_SHELL_KM)
    vertical_m = group_median((carrier_m + levels.offset_m) / slant, epochs.number, len(epochs))
    seen = np.isfinite(vertical_m)
    guess_m = np.interp(epochs.time_s, epochs.time_s[seen], vertical_m[seen])[epochs.number] * slant - carrier_m
    offset_m = np.where(unknown, (np.bincount(arc, guess_m) / np.bincount(arc))[arc], levels.offset_m)
    return Levels(offset_m, np.where(unknown, UNLEVELLED_SIGMA_M, levels.sigma_m), levels.code_noise_m)


def carrier_noise_m(elevation_deg: Array) -> Array:
    """Noise and multipath of the carrier delay: 4 mm at the zenith, 20 mm at 5 degrees."""
    return 0.004 + 0.025 * np.exp(-elevation_deg / 12)
