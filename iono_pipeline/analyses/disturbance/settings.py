"""Which windows give ROTI and AATR, and which are drawn."""

from pydantic import Field

from iono_pipeline.section import Section


class DisturbanceSettings(Section):
    least_steps: int = Field(
        5,
        ge=2,
        le=10,
        description="The fewest steps of slant delay in five minutes that give a ROTI or an AATR. A satellite has at "
        "most 10. A window with fewer is listed without a value.",
    )
    min_elevation_deg: float = Field(
        20,
        ge=0,
        lt=90,
        description="The pictures and the daily summary of ROTI leave out satellites below this elevation, where "
        "multipath raises it. The roti table and AATR use every elevation.",
    )
    disturbed_roti_tecu_min: float = Field(
        0.5, gt=0, description="A five-minute window counts as disturbed if its ROTI is above this, in TECU a minute."
    )
    max_sigma_m: float = Field(
        2,
        gt=0,
        description="A slant delay whose level is less certain than this (its sigma_m) is left out of the "
        "latitude-time picture, and is grey in a station's picture. ROTI and AATR need no level, and ignore this.",
    )
    max_bias_sigma_m: float = Field(
        10,
        gt=0,
        description="A slant delay whose hardware biases are less certain than this (its bias_sigma_m) is left out of "
        "the latitude-time picture, and is grey in a station's picture.",
    )
