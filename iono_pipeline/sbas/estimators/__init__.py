"""Five ways from soundings to the delay at grid points. None looks at a sample later than its target."""

from collections.abc import Callable, Collection
from typing import Literal

from iono_pipeline.sbas.estimators.harmonic import harmonic
from iono_pipeline.sbas.estimators.local import kriging, planar, weighted
from iono_pipeline.sbas.estimators.spline import RESTART_S, WARM_UP_S, spline
from iono_pipeline.sbas.survey import Estimate, Survey

EstimatorName = Literal["weighted", "planar", "kriging", "spline", "harmonic"]
ESTIMATORS: dict[str, Callable[[Survey], Estimate]] = {
    estimator.__name__: estimator for estimator in (weighted, planar, kriging, spline, harmonic)
}


def history_s(estimators: Collection[str]) -> float:
    """How long before a target these estimators may look."""
    return RESTART_S + WARM_UP_S if spline.__name__ in estimators else 0
