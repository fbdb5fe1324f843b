"""The error of every window, one horizon at a time, for analyses that need more than the pooled histograms."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.analyses.core.temporal import Anchors, Layout
from iono_pipeline.analyses.prediction.kernel import MODELS, NO_FIT, PASSED, fit_lines
from iono_pipeline.analyses.prediction.settings import PredictionSettings
from iono_pipeline.columns import Array
from iono_pipeline.compiled import kernel


@dataclass(frozen=True, eq=False)
class Fits:
    """Matrices like the layout's: the slope in metres a step, and the screen's verdict."""

    slope: Array
    verdict: Array

    @classmethod
    def of(cls, layout: Layout, settings: PredictionSettings, delay: Array | None = None) -> "Fits":
        """The screened fits to the slant delay, unless another matrix is given."""
        limits = settings.max_slope_mm_s, [settings.max_chi_square_per_sample]
        return cls.graded(layout, settings.fit_length_s, settings.screen_sigma_m, *limits, delay)

    @classmethod
    def graded(
        cls,
        layout: Layout,
        length_s: float,
        sigma_m: float,
        slope_mm_s: float,
        chi_squares: list[float],
        delay: Array | None = None,
    ) -> "Fits":
        """Fits that are screened at several limits.

        The verdict rises from DENIED by one for each limit of chi-square that the fit passes.

        A fit does not see the error of an arc's level, which is most of a sample's own sigma. So chi-square takes
        `sigma_m`, unless the sample's whole uncertainty is less than that.
        """
        length, delay = round(length_s / layout.interval_s), layout.delay if delay is None else delay
        limits = slope_mm_s / 1e3 * layout.interval_s, length * np.array(chi_squares, float)
        return cls(*fit_lines(delay, layout.arc, np.minimum(layout.sigma, sigma_m), length, *limits))


@kernel
def _errors(delay: Array, arc: Array, cell: Array, offsets: Array, epochs: Array, steps: int, errors: Array) -> None:
    """`offsets` has each anchor's delay, its slope or NaN without a fit, and 0 or NaN if the screen denies it."""
    now, slope, screen = offsets[0], offsets[1], offsets[2]
    hold, linear, linear_raim, screened, screened_raim = errors[0], errors[1], errors[2], errors[3], errors[4]
    for i in range(len(cell)):
        anchor, later = np.uint64(cell[i]), np.uint64(cell[i] + steps)
        hold[i] = delay[later] - now[i] if arc[later] == arc[anchor] else np.nan
    for i in range(len(cell)):
        linear[i] = linear_raim[i] = hold[i] - slope[i] * steps
    for i in range(len(cell)):
        screened[i] = screened_raim[i] = linear[i] + screen[i]
    for model in (linear_raim, screened_raim):
        for epoch in range(len(epochs) - 1):
            largest, at = -1.0, epochs[epoch]
            for row in range(epochs[epoch], epochs[epoch + 1]):
                larger = abs(model[row]) > largest
                largest, at = abs(model[row]) if larger else largest, row if larger else at
            model[at] = np.nan


class Windows:
    """`slope` has an entry for each anchor, which is NaN where there is no fit."""

    def __init__(self, layout: Layout, anchors: Anchors, fits: Fits) -> None:
        self._layout, self._anchors = layout, anchors
        verdict = fits.verdict.ravel()[anchors.cell]
        self.slope = np.where(verdict == NO_FIT, np.nan, fits.slope.ravel()[anchors.cell])
        self._offsets = np.array(
            [layout.delay.ravel()[anchors.cell], self.slope, np.where(verdict == PASSED, 0, np.nan)]
        )
        self._errors = np.empty((len(MODELS), len(verdict)))

    def errors_m(self, steps: int) -> dict[str, Array]:
        """Each model's signed error at each anchor, NaN if it predicts nothing. The next call overwrites them."""
        layout, anchors = self._layout, self._anchors
        if anchors.column[-1] + steps >= layout.width:
            raise ValueError("the layout does not reach this horizon")
        flat = layout.delay.ravel(), layout.arc.ravel(), anchors.cell
        _errors(*flat, self._offsets, anchors.epoch_starts.view(np.uint64), steps, self._errors)
        return dict(zip(MODELS, self._errors, strict=True))
