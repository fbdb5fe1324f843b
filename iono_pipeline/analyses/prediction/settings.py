"""The settings that every analysis of prediction errors shares."""

from pydantic import Field

from iono_pipeline.section import Section

PERCENTS = (95, 99.9, 99.999)


class PredictionSettings(Section):
    max_horizon_s: float = Field(
        200,
        gt=0,
        le=1800,
        title="Longest horizon",
        description="How far ahead the slant delay is predicted, in seconds. Errors are counted at every multiple "
        "of the sampling interval, up to the first that reaches this.",
    )
    fit_length_s: float = Field(
        120,
        ge=10,
        le=1800,
        title="Length of the fit",
        description="The span of past samples, in seconds, to which a line is fitted to predict the slant delay. A "
        "longer fit is less noisy, and slower to follow a change.",
    )
    max_slope_mm_s: float = Field(
        3,
        gt=0,
        title="Slope limit of the screen",
        description="The screened models make no prediction where the fitted line is steeper than this, in mm/s. A "
        "lower limit leaves smaller errors, and denies more predictions.",
    )
    max_chi_square_per_sample: float = Field(
        1.5,
        gt=0,
        title="Chi-square limit of the screen",
        description="The screened models make no prediction where the fitted line's chi-square, divided by its "
        "number of samples, exceeds this. A lower limit leaves smaller errors, and denies more predictions.",
    )
    screen_sigma_m: float = Field(
        0.03,
        gt=0,
        title="Sample noise in the screen",
        description="The noise of one sample, in metres, that the screen's chi-square assumes. A sample whose own "
        "uncertainty is smaller uses that. A larger value lets rougher fits pass.",
    )

    @property
    def margin_s(self) -> float:
        return 2 * max(self.max_horizon_s, self.fit_length_s, 300)
