"""Settings of the approach and of the smoothing filters."""

from typing import Self

from pydantic import Field, model_validator

from iono_pipeline.gbas.geometry import distance_at_height_km
from iono_pipeline.gbas.smoothing import BUDGETS_M, Smoothing
from iono_pipeline.section import Section

HEIGHTS_M = sorted({height_m for budgets in BUDGETS_M.values() for height_m in budgets})


class ApproachSettings(Section):
    speed_m_s: float = Field(
        60,
        ge=20,
        le=200,
        title="Aircraft speed",
        description="The ground speed of the simulated aircraft, in m/s. A faster one crosses more of a gradient "
        "while its smoothing filter lags.",
    )
    glide_slope_deg: float = Field(
        3,
        ge=2,
        le=10,
        title="Glide slope",
        description="The angle of the simulated aircraft's descent, in degrees. It sets how far from touchdown each "
        "decision height is reached.",
    )
    start_km: float = Field(
        54,
        ge=15,
        le=100,
        title="Start of the approach",
        description="The distance from the touchdown point, in km, at which the simulated approach and its "
        "smoothing filters start.",
    )
    station_offset_km: float = Field(
        0,
        ge=0,
        le=10,
        title="Offset of the ground station",
        description="How far beyond the touchdown point the ground station stands, in km. A larger offset puts more "
        "of a gradient between it and the aircraft.",
    )
    sample_s: float = Field(
        0.5,
        ge=0.1,
        le=5,
        title="Sampling interval of the filters",
        description="The time between samples, in seconds, of the carrier smoothing filters in the aircraft and on "
        "the ground.",
    )
    time_constant_s: float = Field(
        100,
        le=1000,
        title="Smoothing time constant",
        description="The time constant, in seconds, of the aircraft's carrier smoothing filter, and of the ground "
        "filter that matches it. A longer one lags more in a gradient.",
    )
    unequal_time_constant_s: float = Field(
        30,
        le=1000,
        title="Mismatched ground time constant",
        description="The time constant, in seconds, of a second ground filter, which shows the error when the "
        "ground's smoothing does not match the aircraft's.",
    )
    every_s: int = Field(
        300,
        ge=1,
        le=3600,
        title="Time between approaches",
        description="A simulated approach is flown through each measured gradient once in this many seconds. A "
        "shorter time gives more approaches.",
    )
    example_gradient_mm_km: float = Field(
        2,
        title="Gradient of the example",
        description="The constant vertical gradient, in mm/km, of the simulated example approach. It changes no "
        "measured result.",
    )
    example_angle_deg: float = Field(
        0,
        ge=0,
        le=180,
        title="Direction of the example's gradient",
        description="The angle, in degrees, between the gradient of the simulated example approach and the line "
        "from the ground station to the aircraft. It changes no measured result.",
    )
    example_rate_mm_s: float = Field(
        1,
        title="Rate of the example",
        description="The constant rate of change of vertical delay, in mm/s, of the simulated example approach. It "
        "changes no measured result.",
    )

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
