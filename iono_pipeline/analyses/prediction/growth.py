"""How fast each bound grows with the horizon."""

import numpy as np
import pandas as pd

from iono_pipeline.analyses.containment import bound_name, rounded_up
from iono_pipeline.analyses.prediction.published import published_bounds
from iono_pipeline.analyses.prediction.settings import PERCENTS
from iono_pipeline.stats.histogram import gaussian_multiple

# The published one-sigma figure takes the maximum for a 99.999% bound.
_BOUNDS = {bound_name(percent): percent for percent in PERCENTS} | {"max_m": 99.999}


def growth_rates(bounds: pd.DataFrame) -> pd.DataFrame:
    """The least slope of a line through the origin that covers a bound at every horizon, and where it touches."""
    rows = []
    for model, own in bounds.groupby("model", sort=False):
        published = published_bounds(str(model))
        for name, percent in _BOUNDS.items():
            slopes = 1e3 * own[name] / own["horizon_s"]
            steepest = own.loc[slopes.idxmax()]
            rows.append(
                {
                    "model": model,
                    "bound": name.removesuffix("_m"),
                    "growth_mm_s": rounded_up(round(slopes.max(), 8)),
                    "one_sigma_mm_s": rounded_up(slopes.max() / gaussian_multiple(percent)),
                    "at_horizon_s": steepest["horizon_s"],
                    "supported": name not in steepest["unsupported"].split(),
                    "published_mm_s": round((1e3 * published.get(name, np.nan) / published["horizon_s"]).max(), 3),
                }
            )
    return pd.DataFrame(rows)
