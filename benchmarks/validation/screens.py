"""How many fits each limit of the screen denies on real days. Run it with `python -m benchmarks.validation.screens`."""

import math

from benchmarks.real_data import located
from benchmarks.reporting import print_table
from benchmarks.validation.verdicts import HELD_OUT, truth_of
from iono_pipeline.analyses.core.shape import Block
from iono_pipeline.analyses.prediction import PREDICTION
from iono_pipeline.analyses.prediction.settings import PredictionSettings
from iono_pipeline.gnss.geometry import EARTH_RADIUS_KM
from iono_pipeline.truth.supertruth import StationTruth

_NO_LIMIT = 1e9
_SCREENS = {
    "slope": PredictionSettings(max_chi_square_per_sample=_NO_LIMIT),
    "chi-square": PredictionSettings(max_slope_mm_s=_NO_LIMIT),
    "either": PredictionSettings(),
    "chi-square with the level in its sigma": PredictionSettings(max_slope_mm_s=_NO_LIMIT, screen_sigma_m=_NO_LIMIT),
}


def _denied_percent(truth: StationTruth, settings: PredictionSettings) -> float:
    tallies = PREDICTION.map(Block(0, math.inf, [truth], EARTH_RADIUS_KM), settings).tallies
    return round(100 * tallies["fits_denied"] / (tallies["fits_denied"] + tallies["fits_passed"]), 2)


def denied_shares() -> list[dict[str, object]]:
    """For each receiver-day, the percentage of fits that each screen denies."""
    rows = []
    for name, paths in HELD_OUT.items():
        found, ledger = located(paths())
        truth = truth_of(found, ledger.day)
        rows.append({"day": name, **{screen: _denied_percent(truth, limits) for screen, limits in _SCREENS.items()}})
    return rows


if __name__ == "__main__":
    print_table("Fits that the screen denies, %", denied_shares())
