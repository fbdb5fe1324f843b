"""Settings of the approach and of the smoothing filters."""

from typing import Self

from pydantic import Field, model_validator

from iono_pipeline.gbas.geometry import distance_at_height_km
from iono_pipeline.gbas.smoothing import BUDGETS_M, Smoothing
from iono_pipeline.section import Section

HEIGHTS_M = sorted({height_m for budgets in BUDGETS_M.values() for height_m in budgets})


class ApproachSettings(Section):
    speed_m_s: float = Field(60, ge=20, le=200, description="The aircraft's ground speed.")
    glide_slope_deg: float = Field(3, ge=2, le=10, description="Its descent.")
    start_km: float = Field(54, ge=15, le=100, description="The filters start this far from the touchdown point.")
    station_offset_km: float = Field(
        0, ge=0, le=10, description="The ground station stands this far beyond that point."
    )
    sample_s: float = Field(0.5, ge=0.1, le=5, description="The filters' sampling interval.")
    time_constant_s: float = Field(
        100, le=1000, description="Of the airborne filter, and of an equal one on the ground."
    )
    unequal_time_constant_s: float = Field(30, le=1000, description="Of the ground filter that does not match.")
    every_s: int = Field(
        300, ge=1, le=3600, description="An approach is flown through each measured gradient this often."
    )
    example_gradient_mm_km: float = Field(2, description="The constant vertical gradient of the simulated profile.")
    example_angle_deg: float = Field(0, ge=0, le=180, description="Between that gradient and the line to the aircraft.")
    example_rate_mm_s: float = Field(1, description="The constant vertical rate of the simulated profile.")

    @model_validator(mode="after")
    def _filters_remember(self) -> Self:
        if min(self.time_constant_s, self.unequal_time_constant_s) < self.sample_s:
            raise ValueError("a time constant must be at least sample_s")
        return self

    @property
    def smoothings(self) -> dict[str, Smoothing]:
        grounds_s = {"equal": self.time_constant_s, "unequal": self.unequal_time_constant_s}
        return {
            name: Smoothing(self.time_constant_s, ground_s, self.sample_s, self.speed_m_s)
            for name, ground_s in grounds_s.items()
        }

    @property
    def duration_s(self) -> float:
        return 1e3 * self.start_km / self.speed_m_s

    def distance_km(self, height_m: float) -> float:
        """From the ground station."""
        return self.station_offset_km + float(distance_at_height_km(height_m, self.glide_slope_deg))
