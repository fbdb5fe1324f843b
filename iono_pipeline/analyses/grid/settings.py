"""The settings that every analysis of the grid shares, and what they ask of the pipeline."""

import math
from typing import get_args

from pydantic import Field

from iono_pipeline.analyses.shape import Loan
from iono_pipeline.analyses.spatial import SpatialSettings
from iono_pipeline.sbas.estimators import EstimatorName, history_s
from iono_pipeline.sbas.residuals import RESIDUAL_INTERVAL_S
from iono_pipeline.sbas.settings import GroundSettings


class GridSettings(GroundSettings, SpatialSettings):
    estimators: list[EstimatorName] = Field(
        list(get_args(EstimatorName)), min_length=1, description="Those that make grids and are validated."
    )
    user_estimator: EstimatorName = Field(
        "kriging", description="The one behind maps, tracks and protection levels. It always runs."
    )
    own_decorrelation: bool = Field(False, description="Take b and m from the run's decorrelation-fit, if it has them.")
    threats_from: str = Field("", description="An event of the store, whose threat table is added to every GIVE.")

    @property
    def every_estimator(self) -> list[str]:
        return [name for name in get_args(EstimatorName) if name in (*self.estimators, self.user_estimator)]

    @property
    def interval_s(self) -> int:
        """Of the samples that are needed."""
        return self.epoch_s if self.give == "covariance" else math.gcd(self.epoch_s, RESIDUAL_INTERVAL_S)

    def margin_s(self, estimators: list[str]) -> float:
        """Rates and residuals need the grid of the epoch before."""
        return self.epoch_s + history_s(estimators)

    @property
    def model_loans(self) -> dict[str, Loan]:
        return {"decorrelation": Loan("decorrelation", "decorrelation-fit")} if self.own_decorrelation else {}

    @property
    def loans(self) -> dict[str, Loan]:
        threats = {"threats": Loan("threats", "threats", self.threats_from, "trials")} if self.threats_from else {}
        return self.model_loans | threats

    @property
    def requirement(self) -> str:
        """Of a monitored grid point, in words."""
        return (
            f"{self.least_points} pierce points of {self.least_stations} stations within {self.radius_km:g} km, "
            f"one of them within {self.reach_km:g} km"
        )
