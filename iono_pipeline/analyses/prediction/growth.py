"""How fast each bound grows with the horizon."""

import numpy as np
import pandas as pd

from iono_pipeline.analyses.core.containment import bound_name, rounded_up
from iono_pipeline.analyses.prediction.published import published_bounds, shared_bounds
from iono_pipeline.analyses.prediction.settings import PERCENTS
from iono_pipeline.stats.histogram import gaussian_multiple

# The published one-sigma figure takes the maximum for a 99.999% bound.
_BOUNDS = {bound_name(percent): percent for percent in PERCENTS} | {"max_m": 99.999}


def growth_rates(bounds: pd.DataFrame) -> pd.DataFrame:
    """The least slope of a line through the origin that covers a bound at every horizon, and where it touches.

    `compared_mm_s` and `published_mm_s` are that slope over only the horizons that the published table shares.
    """
    rows = []
    for model, model_bounds in bounds.groupby("model", sort=False):
        published = shared_bounds(str(model), model_bounds["horizon_s"])
        compared = model_bounds[model_bounds["horizon_s"].isin(published["horizon_s"])]
        for name, percent in _BOUNDS.items():
            slopes = _slopes_mm_s(model_bounds, name)
            steepest = model_bounds.loc[slopes.idxmax()]
            compared_mm_s = _slopes_mm_s(compared, name).max() if name in published else np.nan
            rows.append(
                {
                    "model": model,
                    "bound": name.removesuffix("_m"),
                    "growth_mm_s": rounded_up(round(slopes.max(), 8)),
                    "one_sigma_mm_s": rounded_up(slopes.max() / gaussian_multiple(percent)),
                    "at_horizon_s": steepest["horizon_s"],
                    "supported": name not in steepest["unsupported"].split(),
                    "published_mm_s": round(_slopes_mm_s(published, name).max(), 3),
                    "compared_mm_s": rounded_up(np.round(compared_mm_s, 8)),
                    "stations": steepest["stations"],
                }
            )
    return pd.DataFrame(rows).astype({"stations": "Int64"})


def as_first_released(growth: pd.DataFrame) -> pd.DataFrame:
    """The table of a product before version 3, whose `published_mm_s` is over all of the published horizons."""
    published_mm_s = [
        round(_slopes_mm_s(published_bounds(row.model), f"{row.bound}_m").max(), 3) for row in growth.itertuples()
    ]
    return growth.assign(published_mm_s=published_mm_s, compared_mm_s=np.nan)


def _slopes_mm_s(bounds: pd.DataFrame, name: str) -> pd.Series:
    """NaN for a bound that the table lacks."""
    return 1e3 * bounds.get(name, np.nan) / bounds["horizon_s"]
