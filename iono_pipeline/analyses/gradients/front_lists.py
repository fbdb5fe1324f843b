"""The fronts that are listed: those of the highest rates, and also the steepest and the fastest.

A slow front can be the steepest at a modest rate, so a list by rate alone would lose what the threat model quotes.
"""

from collections.abc import Mapping

import pandas as pd

from iono_pipeline.analyses.core.partial import Leaders
from iono_pipeline.analyses.gradients.events import elevation_band
from iono_pipeline.analyses.gradients.fronts import FRONT_COLUMNS

QUOTABLE_SHARE = 0.25  # the greatest sigma of a speed that is quoted
_BY_RATE, _STEEPEST_IN_A_BAND, _FASTEST = 100, 5, 10
_LISTS = ("fronts", "steepest_fronts", "fastest_fronts")


def sure_speeds_m_s(fronts: pd.DataFrame) -> pd.Series:
    """The speed less two sigmas, of the fronts whose speed is known well enough to quote."""
    known = fronts[fronts["speed_sigma_m_s"] <= QUOTABLE_SHARE * fronts["speed_m_s"]]
    return known["speed_m_s"] - 2 * known["speed_sigma_m_s"]


def front_leaders(fronts: pd.DataFrame) -> dict[str, Leaders]:
    steep = fronts.assign(band=elevation_band(fronts["elevation_deg"].to_numpy())).dropna(subset="slant_gradient_mm_km")
    fast = fronts.assign(sure_m_s=sure_speeds_m_s(fronts)).dropna(subset="sure_m_s")
    lists = (
        Leaders(fronts, "rate_mm_s", _BY_RATE),
        Leaders(steep, "slant_gradient_mm_km", _STEEPEST_IN_A_BAND, ["band"]),
        Leaders(fast, "sure_m_s", _FASTEST),
    )
    return dict(zip(_LISTS, lists, strict=True))


def listed_fronts(leaders: Mapping[str, Leaders]) -> pd.DataFrame:
    """Each front once, in order of rate. The partials of earlier versions have fewer lists and columns."""
    lists = [leaders[name].ranked() for name in _LISTS if name in leaders and len(leaders[name].rows)]
    fronts = (pd.concat(lists) if lists else pd.DataFrame()).reindex(columns=list(FRONT_COLUMNS))
    fronts = fronts.fillna({"is_lower_limit": False, "seen_by": ""}).astype(FRONT_COLUMNS).drop_duplicates()
    return Leaders(fronts, "rate_mm_s", len(fronts)).ranked().drop(columns="rank")
