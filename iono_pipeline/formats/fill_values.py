"""Numbers such as -99 and 999.9 that stand for a missing value, told from the real values that equal them."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array, starts

_NINES = [10**digits - less for digits in range(2, 10) for less in (1, 0.1, 0.01, 0.001, 0.0001)]
# In single precision, so that they also match what a Parquet file holds as such.
_USUAL_FILLS = np.array([*_NINES, 32767, 32768, 65535, 2**31], np.float32)
_HUGE = 1e19  # above any count of electrons, and below the fill values of NetCDF and CDF
_LONGEST_STEP_S = 900.0
_NEARBY_STEPS = 5
_LEAST_JUMP_M, _LEAST_JUMP_DEG = 0.1, 2.0
_CERTAIN_JUMP_M = 5.0
_LEAST_LONE_FILL_M = 10.0


@dataclass(frozen=True, eq=False)
class _Departures:
    """For each suspect, how far it lies outside the two sound values on either side of it, and the steps nearby.

    `distance` is NaN if its pass has no sound value.
    """

    distance: Array
    largest_step: Array
    mean_step: Array


def is_fill(
    values: Array, factor: float, limits: tuple[float, float], is_length: bool, track: Array, time_s: Array
) -> Array:
    """True where a value stands for a missing one. `factor` gives the metres or degrees of the `limits`.

    99.99 TECU and a longitude of -99 are also real values. So a suspect counts as missing only if it is outside the
    limits, or if it does not continue its `track`, which numbers each station and satellite.
    """
    huge = np.abs(values) > _HUGE
    suspect = (np.abs(values) >= _USUAL_FILLS.min()) & ~huge
    suspect[suspect] = np.isin(np.abs(values[suspect]).astype(np.float32), _USUAL_FILLS)
    often_whole = (values == np.rint(values)).sum() > 0.2 * np.isfinite(values).sum()
    if is_length and limits[0] < 0 and not often_whole:  # among delays with decimals, these stand out too
        suspect |= (values == 0) | (values == -1)
    scaled = values * factor
    fill = huge | (suspect & ((scaled < limits[0]) | (scaled > limits[1])))
    if not (suspect & ~fill).any():
        return fill

    rows = np.flatnonzero(np.isfinite(values) & ~fill)
    rows = rows[np.lexsort((time_s[rows], track[rows]))]
    begins = starts(track[rows]) | (np.diff(time_s[rows], prepend=0) > _LONGEST_STEP_S)
    scaled, suspect = scaled[rows], suspect[rows]
    least_jump = max(_LEAST_JUMP_M if is_length else _LEAST_JUMP_DEG, 2 * factor if often_whole else 0)
    found = _departures(scaled, suspect, begins)
    # The margin grows with the steps nearby, so that a steep but real change keeps its values.
    missing = found.distance > least_jump + 4 * found.largest_step
    if is_length:
        missing |= found.distance > _CERTAIN_JUMP_M
        missing |= np.isnan(found.distance) & _unlike_the_rest(scaled, suspect, begins)[suspect]
    # A number that is a fill in one place gets less benefit of the doubt in another.
    known_fill = np.isin(scaled[suspect], scaled[suspect][missing])
    fill[rows[suspect]] = missing | (known_fill & (found.distance > least_jump + found.mean_step))
    return fill


def _departures(values: Array, suspect: Array, begins: Array) -> _Departures:
    """The values are in order of time, and a pass starts where `begins` is true."""
    sound, rows = np.flatnonzero(~suspect), np.flatnonzero(suspect)
    if not len(sound):
        return _Departures(np.full(len(rows), np.nan), np.zeros(len(rows)), np.zeros(len(rows)))
    pass_number = np.cumsum(begins)
    # Sound values to either side of each suspect, with NaN for those of another pass.
    places = np.searchsorted(sound, rows)[:, None] + np.arange(-_NEARBY_STEPS - 1, _NEARBY_STEPS + 1)
    nearby = sound[np.clip(places, 0, len(sound) - 1)]
    same_pass = (places >= 0) & (places < len(sound)) & (pass_number[nearby] == pass_number[rows, None])
    earlier, later = np.split(np.where(same_pass, values[nearby], np.nan), 2, axis=1)

    low, high = np.fmin(earlier[:, -1], later[:, 0]), np.fmax(earlier[:, -1], later[:, 0])
    steps = np.abs(np.hstack([np.diff(earlier), np.diff(later)]))
    return _Departures(
        np.maximum(low - values[rows], values[rows] - high),
        np.fmax.reduce(steps, axis=1, initial=0),
        np.nansum(steps, axis=1) / np.maximum(np.isfinite(steps).sum(axis=1), 1),
    )


def _unlike_the_rest(values_m: Array, suspect: Array, begins: Array) -> Array:
    """For passes that hold nothing but suspects: true where a large value is constant, or far from all sound ones."""
    sound_m = values_m[~suspect] if not suspect.all() else np.zeros(1)
    outside = (values_m < sound_m.min() - _CERTAIN_JUMP_M) | (values_m > sound_m.max() + _CERTAIN_JUMP_M)
    stretch = np.cumsum(begins | starts(values_m))
    constant = np.bincount(stretch)[stretch] >= 3
    return (outside | constant) & (np.abs(values_m) > _LEAST_LONE_FILL_M)
