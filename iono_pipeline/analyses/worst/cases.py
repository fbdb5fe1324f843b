"""Finding the worst distinct windows of a station, and hearing the witnesses of each."""

import numpy as np
import pandas as pd

from iono_pipeline.analyses.prediction.kernel import MODELS, NO_FIT
from iono_pipeline.analyses.prediction.settings import PredictionSettings
from iono_pipeline.analyses.prediction.windows import Fits, Windows
from iono_pipeline.analyses.temporal import Layout
from iono_pipeline.analyses.worst.verdict import hear, verdicts
from iono_pipeline.columns import Array
from iono_pipeline.gnss.signals import SATELLITE_NAMES
from iono_pipeline.stats.cells import largest_by_cell
from iono_pipeline.truth.settings import VotingSettings

AROUND_S = 1200  # a witness's noise is measured this far on each side
_MOST_NEIGHBOURS = 80
_VOTE = VotingSettings()


def worst_windows(layout: Layout, prediction: PredictionSettings, keep: int, separation_s: int) -> pd.DataFrame:
    """The `keep` largest peaks of each model and horizon, and any that tie with the last.

    Time is cut into slots of `separation_s`. A track's largest error in a slot is a peak if neither slot beside it
    has a larger one.
    """
    anchors, fits = layout.anchors(layout.steps(2 * separation_s)), Fits.of(layout, prediction)
    windows, samples = Windows(layout, anchors, fits), layout.station.samples
    slot = (samples.time_s[anchors.rows] // separation_s).astype(np.int64)
    slots = slot[-1] - slot[0] + 3  # a spare one at each end keeps the tracks apart
    cell = anchors.cell // layout.width * slots + slot - slot[0] + 1
    own, found = (anchors.column >= layout.first) & (anchors.column < layout.stop), []
    floors_m = [-1.0] * len(MODELS)
    for horizon in range(1, layout.steps(prediction.max_horizon_s) + 1):
        for index, errors_m in enumerate(windows.errors_m(horizon).values()):
            # The search is faster above a floor, and the last horizon suggests one. If too few clear it, it is dropped.
            for floor_m in dict.fromkeys((floors_m[index], -1.0)):
                size, where = largest_by_cell(cell, errors_m, len(layout.arc) * slots, floor_m)
                peaks = np.flatnonzero((size[1:-1] > size[:-2]) & (size[1:-1] >= size[2:]) & own[where[1:-1]]) + 1
                least_m = np.round(np.partition(size[peaks], -keep)[-keep], 6) if len(peaks) >= keep else -1.0
                if least_m > floor_m + 1e-6:
                    break
            peaks, floors_m[index] = peaks[np.round(size[peaks], 6) >= least_m], 0.8 * least_m if least_m > 0 else -1.0
            found += [(index, horizon, anchor, errors_m[anchor]) for anchor in where[peaks].tolist()]
    if not found:
        return pd.DataFrame()
    model, steps, anchor, error_m = map(np.array, zip(*found, strict=True))
    cases = samples.take(anchors.rows[anchor])
    columns = {
        "model": np.array(MODELS, object)[model],
        "horizon_s": steps * layout.interval_s,
        "error_m": np.round(np.abs(error_m), 6),
        "time_s": cases.time_s,
        "station": layout.station.station,
        "satellite": SATELLITE_NAMES[cases.satellite],
        "source": np.array(layout.station.sources, object)[cases.source],
        "signed_error_m": np.round(error_m, 6),
        "elevation_deg": cases.elevation_deg,
    }
    return pd.DataFrame(columns | _testimony(layout, prediction, fits, anchors.cell[anchor], steps, model > 0))


def _testimony(
    layout: Layout, prediction: PredictionSettings, fits: Fits, cell: Array, steps: Array, linear: Array
) -> dict[str, object]:
    samples, arc = layout.station.samples, layout.arc.ravel()
    before, reach = linear * max(round(prediction.fit_length_s / layout.interval_s) - 1, 0), layout.steps(AROUND_S)
    # The first column is the case itself. Neighbours that share any of its samples' steps would share its fault.
    stride = -(-2 * reach // _MOST_NEIGHBOURS)
    offset = np.append(0, np.arange(-reach, reach + 1, stride))
    now, later = cell[:, None] + offset, (cell + steps)[:, None] + offset
    valid = (arc[now] >= 0) & (arc[now] == arc[later]) & (~linear[:, None] | (fits.verdict.ravel()[now] != NO_FIT))
    valid[:, 1:] &= np.abs(offset[1:]) > (before + steps)[:, None]

    def errors_m(delay: Array, slope: Array) -> Array:
        predicted_m = np.where(linear[:, None], slope.ravel()[now] * steps[:, None], 0)
        return np.where(valid, delay.ravel()[later] - delay.ravel()[now] - predicted_m, np.nan)

    carrier_m, heard = errors_m(layout.delay, fits.slope), {}
    for name, column in (("code", samples.code_delay_m), ("divergence", samples.divergence_m)):
        delay = layout.matrix(np.asarray(column), np.nan)
        gap_m = np.where(arc[now] == arc[cell, None], delay.ravel()[now] - layout.delay.ravel()[now], np.nan)
        lasting_m = _mean(gap_m, offset > steps[:, None] + reach // 2) - _mean(gap_m, offset <= -before[:, None])
        heard[name] = hear(carrier_m, errors_m(delay, Fits.of(layout, prediction, delay).slope), lasting_m)
    alone = np.cumsum(layout.matrix(samples.votes, 2).ravel() < 2)
    # Receivers that agree may still differ by this much over the window, and as much again through their slopes.
    leeway_m = np.minimum(_VOTE.step_tolerance_m * steps, 2 * _VOTE.tolerance_m) * (1 + linear)
    voted = (alone[cell + steps] == alone[cell - before - 1]) & (np.abs(carrier_m[:, 0]) > leeway_m)
    verdict, evidence = verdicts(heard, voted)
    numbers = {f"{name}_{part}": getattr(one, part) for name, one in heard.items() for part in ("error_m", "sigma_m")}
    return {"verdict": verdict, "evidence": evidence} | {name: np.round(own, 4) for name, own in numbers.items()}


def _mean(values: Array, wanted: Array) -> Array:
    """Of each row; NaN where it has nothing."""
    wanted = wanted & np.isfinite(values)
    return np.where(wanted, values, 0).sum(axis=1) / np.where(wanted.any(axis=1), wanted.sum(axis=1), np.nan)
