"""Settings of the gradients and of the fronts."""

from itertools import pairwise

from pydantic import Field, field_validator

from iono_pipeline.analyses.core.spatial import SpatialSettings


class GradientSettings(SpatialSettings):
    max_sigma_m: float = Field(
        0.5, gt=0, description="Samples with a greater sigma_m give gradients, but not the slope of the whole sky."
    )
    max_bias_sigma_m: float = Field(10, gt=0, description="Nor do those whose bias could not be estimated to this.")
    max_baseline_km: float = Field(100, gt=0, le=1000, description="Stations further apart form no pair.")
    min_distance_km: float = Field(1, gt=0, le=100, description="Pierce points closer than this give no gradient.")
    min_speed_m_s: float = Field(
        25, ge=0, description="A slower pierce point gives no time step, since it would measure changes in time alone."
    )
    step_s: float = Field(300, ge=5, le=1800, description="A time step is the fewest epochs that reach this.")
    max_uncertainty_mm_km: float = Field(
        10, gt=0, description="A gradient that its geometry leaves less certain is in no statistic, whatever its size."
    )
    anomaly_mm_km: float = Field(
        25, gt=0, description="An event is an anomaly if its vertical gradient exceeds this by three sigmas."
    )
    envelope: list[tuple[float, float]] = Field(
        [], max_length=20, description="Your own threat envelope, as points [elevation in degrees, slant mm/km]."
    )
    front_rate_mm_s: float = Field(
        3, gt=0, description="A vertical rate of this much is a disturbance, and is tried as the crossing of a front."
    )
    front_radius_km: float = Field(200, gt=0, le=1500, description="Stations this close may see the same crossing.")
    front_lag_s: float = Field(1800, ge=60, le=7200, description="They may see it this much earlier or later.")
    front_correlation: float = Field(0.85, gt=0, lt=1, description="Their rates must be this much alike.")

    @field_validator("envelope")
    @classmethod
    def _is_a_line(cls, points: list[tuple[float, float]]) -> list[tuple[float, float]]:
        if not all(0 <= elevation_deg <= 90 and gradient > 0 for elevation_deg, gradient in points):
            raise ValueError("each point is an elevation from 0 to 90 degrees, and then a gradient above 0 mm/km")
        if not all(low[0] < high[0] for low, high in pairwise(points)):
            raise ValueError("the elevations must rise")
        return points
