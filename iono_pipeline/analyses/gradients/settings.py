"""Settings of the gradients and of the fronts."""

from pydantic import Field

from iono_pipeline.analyses.spatial import SpatialSettings


class GradientSettings(SpatialSettings):
    max_baseline_km: float = Field(100, gt=0, le=1000, description="Stations further apart form no pair.")
    min_distance_km: float = Field(1, gt=0, le=100, description="Pierce points closer than this give no gradient.")
    min_speed_m_s: float = Field(
        25, ge=0, description="A slower pierce point gives no time step, since it would measure changes in time alone."
    )
    step_s: float = Field(300, ge=5, le=1800, description="A time step is the fewest epochs that reach this.")
    max_uncertainty_mm_km: float = Field(
        10, gt=0, description="A gradient with a greater sigma counts only if it stands four sigmas clear of zero."
    )
    anomaly_mm_km: float = Field(25, gt=0, description="An event is an anomaly if it exceeds this by three sigmas.")
    front_rate_mm_s: float = Field(
        3, gt=0, description="A vertical rate of this much is tried as the crossing of a front."
    )
    front_radius_km: float = Field(200, gt=0, le=1500, description="Stations this close may see the same crossing.")
    front_lag_s: float = Field(1800, ge=60, le=7200, description="They may see it this much earlier or later.")
    front_correlation: float = Field(0.85, gt=0, lt=1, description="Their rates must be this much alike.")
