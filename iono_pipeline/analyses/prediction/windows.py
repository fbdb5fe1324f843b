"""The error of every window, one horizon at a time, for analyses that need more than the pooled histograms."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.analyses.prediction.kernel import MODELS, NO_FIT, PASSED, fit_lines
from iono_pipeline.analyses.prediction.settings import PredictionSettings
from iono_pipeline.analyses.temporal import Anchors, Layout
from iono_pipeline.columns import Array
from iono_pipeline.compiled import kernel


@dataclass(frozen=True, eq=False)
class Fits:
    """Matrices like the layout's: the slope in metres a step, and the screen's verdict."""

    slope: Array
    verdict: Array

    @classmethod
    def of(cls, layout: Layout, settings: PredictionSettings, delay: Array | None = None) -> "Fits":
        """Of the slant delay, unless another matrix is given."""
        delay = layout.delay if delay is None else delay
        length = round(settings.fit_length_s / layout.interval_s)
        limits = settings.max_slope_mm_s / 1e3 * layout.interval_s, settings.max_chi_square_per_sample * length
        return cls(*fit_lines(delay, layout.arc, layout.sigma, length, *limits))


@kernel
def _errors(
    delay: Array, arc: Array, cell: Array, slope: Array, fitted: Array, passed: Array, epochs: Array, steps: int
) -> Array:
    errors = np.empty((5, len(cell)))
    for epoch in range(len(epochs) - 1):
        largest, largest_passed, at, at_passed = -1.0, -1.0, epochs[epoch], epochs[epoch]
        for i in range(epochs[epoch], epochs[epoch + 1]):
            hold = delay[cell[i] + steps] - delay[cell[i]] if arc[cell[i] + steps] == arc[cell[i]] else np.nan
            line = hold - slope[i] * steps if fitted[i] else np.nan
            screened = line if passed[i] else np.nan
            errors[0, i], errors[1, i], errors[2, i], errors[3, i], errors[4, i] = hold, line, line, screened, screened
            largest, at = (abs(line), i) if abs(line) > largest else (largest, at)
            largest_passed, at_passed = (
                (abs(line), i) if abs(screened) > largest_passed else (largest_passed, at_passed)
            )
        errors[2, at] = errors[4, at_passed] = np.nan
    return errors


class Windows:
    """`slope`, `fitted` and `passed` have an entry for each anchor."""

    def __init__(self, layout: Layout, anchors: Anchors, fits: Fits) -> None:
        self._layout, self._anchors = layout, anchors
        verdict = fits.verdict.ravel()[anchors.cell]
        self.slope, self.fitted, self.passed = fits.slope.ravel()[anchors.cell], verdict != NO_FIT, verdict == PASSED

    def errors_m(self, steps: int) -> dict[str, Array]:
        """Each model's signed error at each anchor, or NaN where it makes no prediction."""
        layout, anchors = self._layout, self._anchors
        if anchors.column[-1] + steps >= layout.width:
            raise ValueError("the layout does not reach this horizon")
        flat = layout.delay.ravel(), layout.arc.ravel(), anchors.cell
        errors = _errors(*flat, self.slope, self.fitted, self.passed, anchors.epoch_starts, steps)
        return dict(zip(MODELS, errors, strict=True))
