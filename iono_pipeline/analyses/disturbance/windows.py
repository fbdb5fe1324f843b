"""ROTI of each satellite and AATR of each station, in windows of five minutes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from iono_pipeline.analyses.disturbance.settings import DisturbanceSettings
from iono_pipeline.analyses.disturbance.steps import LONGEST_BREAK_S, STEP_S, Breaks, Steps, breaks_of, steps_of
from iono_pipeline.catalog.exclusions import Exclusion
from iono_pipeline.columns import Array, Columns, starts
from iono_pipeline.gnss.geometry import obliquity
from iono_pipeline.gnss.sampling import GRID_TOLERANCE_S, track_key
from iono_pipeline.truth.supertruth import StationTruth, Supertruth

WINDOW_S, HOUR_S = 300, 3600
MARGIN_S = WINDOW_S + LONGEST_BREAK_S
COLUMNS = (
    *("time", "satellite", "arc", "elevation_deg", "ipp_lat_deg", "ipp_lon_deg"),
    *("slant_delay_m", "vertical_delay_m", "sigma_m", "bias_sigma_m"),
)
_KEYS_PER_SATELLITE = 1 << 32  # more than there are windows in GPS time


@dataclass(frozen=True, eq=False)
class Windows(Columns):
    """A row for each satellite and five minutes from `time_s` in which it has a sample or a break.

    A step belongs to the window in which it begins. `steps` counts those of 30 s, and `slow_steps` the longer ones,
    up to five minutes. `square_sum` adds up the square of each of both kinds' rate over its squared obliquity, in
    (TECU/min)², and is NaN without elevations. The last four columns are of the sample nearest to the window's middle.
    """

    time_s: Array
    satellite: Array
    steps: Array
    slow_steps: Array
    breaks: Array
    roti_tecu_min: Array
    square_sum: Array
    elevation_deg: Array
    ipp_lat_deg: Array
    ipp_lon_deg: Array
    vertical_delay_m: Array


@dataclass(frozen=True, eq=False)
class Aatr(Columns):
    """One station's windows. `broken_tracks` counts the satellites whose arc was broken in a window."""

    time_s: Array
    aatr_tecu_min: Array
    steps: Array
    slow_steps: Array
    satellites: Array
    broken_tracks: Array


def is_levelled(samples: Supertruth, settings: DisturbanceSettings) -> Array:
    return (samples.sigma_m <= settings.max_sigma_m) & ~(samples.bias_sigma_m > settings.max_bias_sigma_m)


def is_high(elevation_deg: Array, settings: DisturbanceSettings) -> Array:
    """An unknown elevation counts as high, or a table of bare delays would show nothing."""
    return ~(elevation_deg < settings.min_elevation_deg)


def windows_of(
    station: StationTruth,
    start_s: float,
    end_s: float,
    shell_height_km: float,
    settings: DisturbanceSettings,
    exclusions: Sequence[Exclusion] = (),
) -> Windows:
    """The windows that begin from `start_s` to before `end_s`, by satellite and time.

    The samples must reach MARGIN_S beyond both, where there are any, and already be without the `exclusions`.
    """
    samples = station.samples
    if not len(samples):
        return Windows(*(np.empty(0, kind) for kind in [float, *[int] * 4, *[float] * 6]))
    steps = steps_of(station)
    steps = steps if (steps.span_s <= WINDOW_S).all() else steps.take(steps.span_s <= WINDOW_S)
    of_samples, of_steps = _key(samples.satellite, samples.time_s), _key(steps.satellite, steps.time_s)
    of_breaks = _keys_of_breaks(breaks_of(station, settings.min_elevation_deg, exclusions))
    keys = np.unique(np.concatenate([of_samples[starts(of_samples)], of_steps[starts(of_steps)], of_breaks]))
    satellite, number = np.divmod(keys, _KEYS_PER_SATELLITE)
    time_s = number * float(WINDOW_S)

    window, is_slow = np.searchsorted(keys, of_steps), steps.span_s > STEP_S
    reduced_tecu_min = steps.rate_tecu_min / obliquity(steps.elevation_deg, shell_height_km) ** 2
    middle = samples.take(_nearest(samples, satellite, time_s + WINDOW_S / 2))
    has_delay = is_levelled(middle, settings) & (_key(middle.satellite, middle.time_s) == keys)
    windows = Windows(
        time_s=time_s,
        satellite=satellite,
        steps=np.bincount(window[~is_slow], minlength=len(keys)),
        slow_steps=np.bincount(window[is_slow], minlength=len(keys)),
        breaks=np.bincount(np.searchsorted(keys, of_breaks), minlength=len(keys)),
        roti_tecu_min=_roti(steps, window, len(keys), settings.least_steps),
        square_sum=np.bincount(window, reduced_tecu_min**2, len(keys)),
        elevation_deg=middle.elevation_deg,
        ipp_lat_deg=middle.ipp_lat_deg,
        ipp_lon_deg=middle.ipp_lon_deg,
        vertical_delay_m=np.where(has_delay, middle.vertical_delay_m, np.nan),
    )
    return windows.take((time_s >= start_s) & (time_s < end_s))


def _key(satellite: Array, time_s: Array) -> Array:
    number = np.floor((time_s + GRID_TOLERANCE_S) / WINDOW_S).astype(np.int64)
    return satellite.astype(np.int64) * _KEYS_PER_SATELLITE + number


def _keys_of_breaks(breaks: Breaks) -> Array:
    """For each break, every window in which it costs a step."""
    first = _key(breaks.satellite, breaks.start_s)
    last = _key(breaks.satellite, np.maximum(breaks.end_s - 1, breaks.start_s))
    keys = first[:, None] + np.arange(int(LONGEST_BREAK_S // WINDOW_S) + 1)
    return keys[keys <= last[:, None]]


def _nearest(samples: Supertruth, satellite: Array, time_s: Array) -> Array:
    """The rows of the satellites' samples that are nearest to these times. Of two, the earlier."""
    place_s, wanted_s = track_key(samples.satellite, samples.time_s), track_key(satellite, time_s)
    after = np.minimum(np.searchsorted(place_s, wanted_s), len(samples) - 1)
    before = np.maximum(after - 1, 0)
    return np.where(np.abs(wanted_s - place_s[before]) <= np.abs(place_s[after] - wanted_s), before, after)


def _roti(steps: Steps, window: Array, windows: int, least_steps: int) -> Array:
    """The standard deviation of the rates in each window. Longer steps would average the fluctuations away."""
    window, rate = window[steps.span_s == STEP_S], steps.rate_tecu_min[steps.span_s == STEP_S]
    count = np.bincount(window, minlength=windows)
    mean = np.bincount(window, rate, windows) / np.maximum(count, 1)
    variance = np.bincount(window, (rate - mean[window]) ** 2, windows) / np.maximum(count, 1)
    return np.where(count >= least_steps, np.sqrt(variance), np.nan)


def aatr_of(windows: Windows, window_s: int, least_steps: int) -> Aatr:
    """The RMS, over all satellites, of the slant rate divided by the square of the obliquity.

    `window_s` is a multiple of five minutes. It needs `least_steps` with an elevation for each five minutes in it.
    """
    time_s, window = np.unique(windows.time_s // window_s * window_s, return_inverse=True)
    is_known = np.isfinite(windows.square_sum)

    def total(values: Array) -> Array:
        return np.bincount(window[is_known], values[is_known], len(time_s))

    def satellites(chosen: Array) -> Array:
        rows = np.flatnonzero(chosen)
        return np.bincount(window[rows][starts(windows.satellite[rows], window[rows])], minlength=len(time_s))

    steps = windows.steps + windows.slow_steps
    aatr = Aatr(
        time_s=time_s,
        aatr_tecu_min=np.sqrt(total(windows.square_sum) / np.maximum(total(steps), 1)),
        steps=total(windows.steps).astype(int),
        slow_steps=total(windows.slow_steps).astype(int),
        satellites=satellites(is_known & (steps > 0)),
        broken_tracks=satellites(windows.breaks > 0),
    )
    is_enough = aatr.steps + aatr.slow_steps >= least_steps * (window_s // WINDOW_S)
    return replace(aatr, aatr_tecu_min=np.where(is_enough, aatr.aatr_tecu_min, np.nan))
