"""What each witness saw of a window's steps, with the noise that it shows on the steps around them."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.analyses.review.window import Window
from iono_pipeline.columns import Array, starts
from iono_pipeline.stats.running import MAD_TO_SIGMA, median, neighbour_median
from iono_pipeline.truth.slips.odds import Witness, window_shift
from iono_pipeline.truth.supertruth import Supertruth

# Code is compared across a step over each of these spans. Short ones isolate it, and long ones outlast smoothing.
_CODE_SPANS_S = (30.0, 180.0, 900.0)
_NOISE_SPAN_S = 900.0
_LEAST_STEPS = 10
_CODE_FLOOR_M = 0.03
_MOST_LAG_S, _SLOWEST_M_S = 300.0, 50.0
_NEIGHBOUR_SHARE_OF_STEP = 0.05


@dataclass(frozen=True, eq=False)
class CodeWitnesses:
    """The lasting shift of each witness against the delay at each step, once for each span of time.

    The two share the first code's noise, so `coupling` times the divergence's shift is taken out of the code's.
    Code that the receiver has `smoothed` follows the carriers at first, even through a slip.
    """

    divergence: list[Witness]
    code: list[Witness]
    coupling: float
    smoothed: bool


def changes(track: Supertruth, values: Array) -> Array:
    """The step into each row; NaN where an arc begins."""
    step = np.full(len(track), np.nan)
    np.subtract(values[1:], values[:-1], out=step[1:], where=track.arc[1:] == track.arc[:-1])
    return step


def _scatter(values: Array, window: Window, spared: int = 0) -> float:
    """The scatter about zero of the values beyond `spared` rows from the window. Outliers count, within reason."""
    reach = max(round(_NOISE_SPAN_S / window.interval_s), 2 * spared)
    first, stop = window.steps[0] - spared, window.steps[-1] + 1 + spared
    around = np.abs(np.append(values[max(first - reach, 0) : max(first, 0)], values[stop : stop + reach]))
    around = around[np.isfinite(around)]
    if len(around) < _LEAST_STEPS:
        return np.nan
    around = np.minimum(around, 6 * MAD_TO_SIGMA * median(around))
    return float(np.sqrt(around @ around / len(around)))


def code_witnesses(window: Window) -> CodeWitnesses:
    track = window.track
    divergence_m, code_m = track.divergence_m - track.slant_delay_m, track.code_delay_m - track.slant_delay_m
    divergence_step_m, code_step_m = changes(track, divergence_m), changes(track, code_m)
    usual = (np.abs(divergence_step_m) <= 5 * _scatter(divergence_step_m, window)) & np.isfinite(code_step_m)
    usual[window.steps] = False
    power = divergence_step_m[usual] @ divergence_step_m[usual]
    coupling = float(np.clip(divergence_step_m[usual] @ code_step_m[usual] / power, -3.1, 0)) if power else 0.0
    divergence = _shifts(window, divergence_m, _CODE_FLOOR_M)
    code = _shifts(window, code_m - coupling * divergence_m if coupling else code_m, 3 * _CODE_FLOOR_M)
    return CodeWitnesses(divergence, code, coupling, is_smoothed(track, window.interval_s, window.steps))


def is_smoothed(track: Supertruth, interval_s: float, spared: Array | slice = slice(0)) -> bool:
    """Whether the receiver smooths its code, judged without the `spared` steps.

    Raw noise turns back at two changes in three. Smoothed code goes on as it was going.
    """
    stride = max(round(_CODE_SPANS_S[0] / interval_s), 1)
    step_m = changes(track, track.divergence_m - track.slant_delay_m)
    step_m[spared] = np.nan
    direction = np.sign(np.round(step_m[: len(step_m) // stride * stride].reshape(-1, stride).sum(axis=1), 6))
    persistence = direction[1:] * direction[:-1]
    persistence = persistence[np.abs(persistence) == 1]
    return bool(len(persistence) >= _LEAST_STEPS and persistence.mean() > -0.1)


def _shifts(window: Window, gap_m: Array, floor_m: float) -> list[Witness]:
    found, least_m, new_arc = [], floor_m, starts(window.track.arc)
    step_sigma_m = _scatter(changes(window.track, gap_m), window)
    for span_s in _CODE_SPANS_S:
        reach = max(round(span_s / window.interval_s), 1)
        shift_m, variance = window_shift(gap_m, new_arc, reach)
        # Near an arc's end a mean has fewer samples, and multipath averages out only half as well as white noise.
        shortfall = (variance * reach / 2) ** 0.25
        wander_m = np.fmax(_scatter(shift_m / shortfall, window, reach - 1), least_m)
        sigma_m = np.maximum(wander_m * shortfall, step_sigma_m * np.sqrt(variance / 2))
        found.append(Witness(shift_m[window.steps], sigma_m[window.steps]))
        # The track holds few independent shifts over a longer span, so their scatter may be small by luck.
        least_m = max(0.5 * wander_m, floor_m)
    return found


def step_witness(window: Window, mismatch_m: Array, floor_m: float, share_of_step: float = 0.0) -> Witness:
    """A witness made from how far each step of the track differs from what a witness expects.

    Steep steps may differ by a share.
    """
    step_m = changes(window.track, window.track.slant_delay_m)[window.steps]
    sigma_m = np.hypot(np.maximum(_scatter(mismatch_m, window), floor_m), share_of_step * step_m)
    return Witness(mismatch_m[window.steps], sigma_m)


def roughness(window: Window) -> Witness:
    """How far each step stands out from those beside it, and how far they do."""
    track = window.track
    step_m, whole = changes(track, track.slant_delay_m), starts(np.zeros(len(track)))
    jump_m = step_m - np.nan_to_num(neighbour_median(step_m, whole, 2))
    nearby_m = MAD_TO_SIGMA * neighbour_median(np.abs(jump_m), whole, 3)[window.steps]
    return Witness(jump_m[window.steps], np.maximum(np.maximum(nearby_m, _scatter(jump_m, window)), 0.01))


def neighbour_witness(window: Window, other: Supertruth, distance_km: float) -> Witness:
    """The same satellite from another station, at the lag that fits best: a front reaches it earlier or later."""
    track = window.track
    step_m = changes(track, track.slant_delay_m)
    reach = round(min(_MOST_LAG_S, 1e3 * distance_km / _SLOWEST_M_S) / window.interval_s)
    times_s = track.time_s + window.interval_s * np.arange(-reach, reach + 1)[:, None]
    rows = np.minimum(np.searchsorted(other.time_s, times_s), len(other) - 1)
    there = other.time_s[rows] == times_s
    delay_m = np.where(there, other.slant_delay_m[rows], np.nan)
    its_step_m = np.where(np.diff(other.arc[rows], axis=1) == 0, np.diff(delay_m, axis=1), np.nan)
    mismatch_m = step_m - np.column_stack([np.full(len(times_s), np.nan), its_step_m])

    margin = round(_MOST_LAG_S / window.interval_s)
    near_m = mismatch_m[:, max(window.steps[0] - margin, 0) : window.steps[-1] + 1 + margin]
    counts = np.isfinite(near_m).sum(axis=1)
    misfit = np.where(counts >= _LEAST_STEPS, np.nansum(near_m**2, axis=1) / np.maximum(counts, 1), np.inf)
    best = int(np.argmin(misfit))
    seen = step_witness(window, mismatch_m[best], 0.02, _NEIGHBOUR_SHARE_OF_STEP)
    return Witness(seen.jump, np.maximum(seen.sigma, np.sqrt(misfit[best]) if np.isfinite(misfit[best]) else np.nan))
