"""Settings of the further screens. The fit and its limits are those of the prediction analysis."""

from typing import Annotated

from pydantic import AfterValidator, Field

from iono_pipeline.section import Section

_Rising = AfterValidator(lambda values: sorted(set(values)))
_Limits = Annotated[list[Annotated[float, Field(gt=0)]], _Rising]


class ScreenSettings(Section):
    horizon_step_s: int = Field(
        30, ge=1, le=1800, description="Besides the first and the last, only horizons at multiples of this are counted."
    )
    hold_off_s: float = Field(900, ge=0, le=21_600, description="After any trip the whole station is denied this long.")
    excluded_largest: int = Field(2, ge=1, le=10, description="How many of a station's largest errors are left out.")
    group_radius_deg: float = Field(
        30, ge=0, le=180, description="Satellites this close to that of the largest error are left out with it."
    )
    sweep_horizon_s: float = Field(
        30, gt=0, le=1800, description="The sweep is at the first horizon that reaches this."
    )
    sweep_fit_lengths_s: Annotated[list[Annotated[float, Field(ge=10, le=1800)]], _Rising] = Field(
        [60, 120, 240], min_length=1, max_length=8, description="The fit lengths of the sweep."
    )
    sweep_slopes_mm_s: _Limits = Field([1, 2, 3, 5, 10], min_length=1, max_length=16, description="Its slope limits.")
    sweep_chi_squares: _Limits = Field(
        [0.02, 0.2, 1.5], min_length=1, max_length=8, description="Its limits of chi-square for each sample."
    )
