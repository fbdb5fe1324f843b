"""Finding the worst distinct windows of a station."""

import numpy as np
import pandas as pd

from iono_pipeline.analyses.core.temporal import Layout
from iono_pipeline.analyses.prediction.kernel import MODELS
from iono_pipeline.analyses.prediction.settings import PredictionSettings
from iono_pipeline.analyses.prediction.windows import Fits, Windows
from iono_pipeline.gnss.signals import SATELLITE_NAMES
from iono_pipeline.stats.cells import largest_by_cell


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
    anchored, found = (anchors.column >= layout.first) & (anchors.column < layout.stop), []
    floors_m = [-1.0] * len(MODELS)
    for horizon in range(1, layout.steps(prediction.max_horizon_s) + 1):
        for index, errors_m in enumerate(windows.errors_m(horizon).values()):
            # The search is faster above a floor, and the last horizon suggests one. If too few clear it, it is dropped.
            for floor_m in dict.fromkeys((floors_m[index], -1.0)):
                size, where = largest_by_cell(cell, errors_m, len(layout.arc) * slots, floor_m)
                peaks = np.flatnonzero((size[1:-1] > size[:-2]) & (size[1:-1] >= size[2:]) & anchored[where[1:-1]]) + 1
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
    return pd.DataFrame(columns)
