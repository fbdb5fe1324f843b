"""Every combination of fit length, slope limit and chi-square limit, at one horizon."""

from dataclasses import replace
from itertools import product

import numpy as np

from iono_pipeline.analyses.core.counting import Counting
from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.core.strata import Cells
from iono_pipeline.analyses.core.temporal import Anchors, Layout
from iono_pipeline.analyses.prediction.kernel import DENIED
from iono_pipeline.analyses.prediction.windows import Fits, Windows
from iono_pipeline.analyses.screens.settings import ScreenSettings

SWEEP = "sweep"


def sweep_group(length_s: float, slope_mm_s: float, chi_square: float) -> str:
    return f"{SWEEP} {length_s!r} {slope_mm_s!r} {chi_square!r}"


def sweep(layout: Layout, anchors: Anchors, settings: ScreenSettings, sigma_m: float) -> Partial:
    """The errors that pass each combination of limits.

    A window is counted once for each fit length, in the cell of the tightest limits that it passes.

    Stations pool only at horizons that they share, so one whose interval does not divide the horizon has its own.
    """
    steps, slopes, squares = (
        layout.steps(settings.sweep_horizon_s),
        settings.sweep_slopes_mm_s,
        settings.sweep_chi_squares,
    )
    horizon_s, parts = steps * layout.interval_s, []
    slope_of, square_of = np.divmod(np.arange((len(slopes) + 1) * (len(squares) + 1)), len(squares) + 1)
    members = np.array([(slope_of <= i) & (square_of <= j) for i, j in np.ndindex(len(slopes), len(squares))])
    for length_s in settings.sweep_fit_lengths_s:
        fits = Fits.graded(layout, length_s, sigma_m, np.inf, squares)
        windows = Windows(layout, anchors, fits)
        cell = len(squares) - np.maximum(fits.verdict.ravel()[anchors.cell].astype(np.int64) - DENIED, 0)
        for slope_mm_s in slopes:
            cell += (len(squares) + 1) * (np.abs(windows.slope) > slope_mm_s / 1e3 * layout.interval_s)
        names, errors_m = [sweep_group(length_s, *pair) for pair in product(slopes, squares)], windows.errors_m(steps)
        counting = Counting(Cells(cell, names, members), anchors.describe)
        counting.add(SWEEP, horizon_s, errors_m["linear"])
        parts += [
            Partial(replace(passing.histograms, group=np.array([name], object)))
            for name, passing in counting.partial().strata.items()
        ]
        offered = [int(np.isfinite(errors_m[model]).sum()) for model in ("hold", "linear")]
        parts.append(Partial(sums={(SWEEP, horizon_s, length_s, kind): count for kind, count in enumerate(offered)}))
    return Partial.merge(parts)
