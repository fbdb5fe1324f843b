"""The distance bins of decorrelation, and the reach of its fit."""

from pydantic import Field

from iono_pipeline.analyses.core.spatial import SpatialSettings


class DecorrelationSettings(SpatialSettings):
    bin_km: float = Field(100, ge=10, le=1000, description="Width of the distance bins.")
    max_distance_km: float = Field(3000, ge=100, le=5000, description="Pairs further apart are counted, not binned.")
    similar_look_deg: float = Field(15, gt=0, le=180, description="Most that elevation and azimuth may each differ.")
    max_fit_distance_km: float = Field(1700, ge=20, le=5000, description="The line is fitted to the bins up to here.")
