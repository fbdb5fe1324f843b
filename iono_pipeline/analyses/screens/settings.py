"""Settings of the further screens. The fit and its limits are those of the prediction analysis."""

from typing import Annotated

from pydantic import AfterValidator, Field

from iono_pipeline.section import Section

_Rising = AfterValidator(lambda values: sorted(set(values)))
_Limits = Annotated[list[Annotated[float, Field(gt=0)]], _Rising]


class ScreenSettings(Section):
    horizon_step_s: int = Field(
        30,
        ge=1,
        le=1800,
        title="Step between horizons",
        description="The further screens are judged at the prediction horizons that are multiples of this, in "
        "seconds, and at the first and the last. A smaller step takes more time.",
    )
    hold_off_s: float = Field(
        900,
        ge=0,
        le=21_600,
        title="Time that a station stays denied",
        description="In the screen with memory, a whole station makes no prediction for this long, in seconds, "
        "after any satellite exceeds the slope or chi-square limit.",
    )
    excluded_largest: int = Field(
        2,
        ge=1,
        le=10,
        title="Satellites removed",
        description="In the screen that removes a station's worst satellites, this many of the largest prediction "
        "errors are left out at each epoch.",
    )
    group_radius_deg: float = Field(
        30,
        ge=0,
        le=180,
        title="Radius of a removed group",
        description="In the screen that removes a group of satellites, those within this angle, in degrees, of the "
        "one with the largest prediction error are left out with it.",
    )
    sweep_horizon_s: float = Field(
        30,
        gt=0,
        le=1800,
        title="Horizon of the sweep",
        description="The prediction horizon, in seconds, at which the sweep compares combinations of screen limits. "
        "It is rounded up to whole sampling intervals.",
    )
    sweep_fit_lengths_s: Annotated[list[Annotated[float, Field(ge=10, le=1800)]], _Rising] = Field(
        [60, 120, 240],
        min_length=1,
        max_length=8,
        title="Fit lengths of the sweep",
        description="The lengths of the fitted line, in seconds, that the sweep tries when it compares screen "
        "limits by their error and availability.",
    )
    sweep_slopes_mm_s: _Limits = Field(
        [1, 2, 3, 5, 10],
        min_length=1,
        max_length=16,
        title="Slope limits of the sweep",
        description="The slope limits, in mm/s, that the sweep tries when it compares screen limits by their error "
        "and availability.",
    )
    sweep_chi_squares: _Limits = Field(
        [0.02, 0.2, 1.5],
        min_length=1,
        max_length=8,
        title="Chi-square limits of the sweep",
        description="The limits of chi-square for each sample that the sweep tries when it compares screen limits "
        "by their error and availability.",
    )
