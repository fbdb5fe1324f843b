"""The settings that every analysis of prediction errors shares."""

from pydantic import Field

from iono_pipeline.section import Section

PERCENTS = (95, 99.9, 99.999)


class PredictionSettings(Section):
    max_horizon_s: float = Field(200, gt=0, le=1800, description="Horizons go on until one reaches this.")
    fit_length_s: float = Field(120, ge=10, le=1800, description="Span of the samples that a line is fitted to.")
    max_slope_mm_s: float = Field(3, gt=0, description="The screen denies a steeper fit.")
    max_chi_square_per_sample: float = Field(1.5, gt=0, description="The screen denies a poorer fit.")
    screen_sigma_m: float = Field(
        0.03, gt=0, description="Chi-square's sigma: a sample's error without its level. A smaller sigma_m replaces it."
    )

    @property
    def margin_s(self) -> float:
        return 2 * max(self.max_horizon_s, self.fit_length_s, 300)
