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
        list(get_args(EstimatorName)),
        min_length=1,
        title="Estimators",
        description="The ways of estimating the grid that are run and compared, from weighted (mean), planar (fit), "
        "kriging, spline (filter) and harmonic (spherical harmonics). Fewer make a run faster.",
    )
    user_estimator: EstimatorName = Field(
        "kriging",
        title="Estimator for users",
        description="The estimator whose grid is behind the maps, the protection levels and the threat model. It "
        "runs even if it is not among grid.estimators.",
    )
    own_decorrelation: bool = Field(
        False,
        title="Use this run's decorrelation",
        description="With true, the grid assumes the decorrelation line that was fitted to this run's own data, if "
        "there is one, in place of grid.intercept_m and grid.slope_m_per_1000km.",
    )
    own_rates: bool = Field(
        False,
        title="Use this run's rates",
        description="With true, the rate of change that every error bound (GIVE) covers is taken from this run's "
        "largest errors of holding the last value, in place of grid.temporal_mm_s.",
    )
    threats_from: str = Field(
        "",
        title="Event with threat tables",
        description="The name of an event in the store whose tables of undersampled threats widen every error bound "
        "(GIVE). With no name, nothing is added.",
    )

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
