"""The settings that every analysis of the grid shares, and what they ask of the pipeline."""

import math
from typing import get_args

from pydantic import Field

from iono_pipeline.analyses.core.shape import Loan
from iono_pipeline.analyses.core.spatial import SpatialSettings
from iono_pipeline.sbas.estimators import EstimatorName, history_s
from iono_pipeline.sbas.residuals import RESIDUAL_INTERVAL_S
from iono_pipeline.sbas.settings import GroundSettings

_INTERPOLATION_REACH_S = 300


class GridSettings(GroundSettings, SpatialSettings):
    estimators: list[EstimatorName] = Field(
        list(get_args(EstimatorName)), min_length=1, description="Those that make grids and are validated."
    )
    user_estimator: EstimatorName = Field(
        "kriging", description="The one behind maps, tracks and protection levels. It always runs."
    )
    own_decorrelation: bool = Field(False, description="Take b and m from the run's decorrelation-fit, if it has them.")
    own_rates: bool = Field(False, description="Take temporal_mm_s from the run's largest hold errors.")
    threats_from: str = Field("", description="An event of the store, whose threat tables are added to the GIVEs.")

    @property
    def every_estimator(self) -> list[str]:
        return [name for name in get_args(EstimatorName) if name in (*self.estimators, self.user_estimator)]

    @property
    def interval_s(self) -> int:
        """The interval of the samples that are needed."""
        return self.epoch_s if self.give == "covariance" else math.gcd(self.epoch_s, RESIDUAL_INTERVAL_S)

    @property
    def storm_margin_s(self) -> float:
        return self.storm_memory_s + self.storm_span_s

    def margin_s(self, estimators: list[str]) -> float:
        """How far before a block its grids look. Rates and residuals need the grid of the epoch before."""
        return max(self.epoch_s + history_s(estimators), self.storm_margin_s)

    def user_margin_s(self, estimators: list[str]) -> float:
        """How far before a block the corrections of its users look.

        A block's first users hold a grid from before it, whose first samples may have to be interpolated.
        """
        return self.margin_s(estimators) + self.oldest_s + _INTERPOLATION_REACH_S

    @property
    def borrowed_model(self) -> dict[str, Loan]:
        return {"decorrelation": Loan("decorrelation", "decorrelation-fit")} if self.own_decorrelation else {}

    @property
    def borrowed_tables(self) -> dict[str, Loan]:
        threats = {"threats": Loan("threats", "threats", self.threats_from, "trials")} if self.threats_from else {}
        rates = {"bounds": Loan("prediction", "bounds")} if self.own_rates else {}
        return self.borrowed_model | rates | threats

    @property
    def requirement(self) -> str:
        """What a grid point needs to be monitored, in words."""
        return (
            f"{self.least_points} pierce points of {self.least_stations} stations within {self.radius_km:g} km, "
            f"one of them within {self.reach_km:g} km"
        )
