"""What the ground takes from other products: the decorrelation model, the temporal bound and the threat tables."""

import pandas as pd

from iono_pipeline.sbas.threats import OFFSETS, ThreatModel, completed


def fitted_decorrelation(fit: pd.DataFrame) -> dict[str, float]:
    """The settings that the table `decorrelation-fit` replaces; none if it has no usable line."""
    usable = fit[(fit["pairs"] == "all") & (fit["intercept_m"].astype(float) > 0)]
    if not len(usable):
        return {}
    return {name: max(float(usable[name].iloc[0]), 0.0) for name in ("intercept_m", "slope_m_per_1000km")}


def largest_hold_rate_mm_s(bounds: pd.DataFrame, age_s: float) -> float:
    """The largest hold error over its horizon, in the table `bounds`, for horizons comparable with a grid's age.

    Much shorter ones would carry the noise of one step through the whole age.
    """
    hold = bounds[bounds["model"] == "hold"]
    hold = hold[hold["horizon_s"] >= min(age_s, hold["horizon_s"].max()) / 2]
    return float((1e3 * hold["max_m"] / hold["horizon_s"]).max())


def threat_model(table: pd.DataFrame) -> ThreatModel:
    """The model of the table `threats`. One from before there was a storm state serves quiet times too."""

    def sigma_m(prefix: str) -> pd.Series:
        return table[f"{prefix}sigma_m"].astype(float).where(table[f"{prefix}trials"] > 0)

    disturbed_m = completed(sigma_m("").to_numpy().reshape(-1, OFFSETS))
    if "quiet_trials" not in table:
        return ThreatModel(disturbed_m, disturbed_m)
    return ThreatModel(disturbed_m, completed(sigma_m("quiet_").to_numpy().reshape(-1, OFFSETS)))


def lacks_quiet_trials(table: pd.DataFrame) -> bool:
    """Whether the storms behind the table `threats` were disturbed throughout."""
    return "quiet_trials" in table and not table["quiet_trials"].any()
