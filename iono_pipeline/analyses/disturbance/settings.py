"""Which windows give ROTI and AATR, and which are drawn."""

from pydantic import Field

from iono_pipeline.section import Section


class DisturbanceSettings(Section):
    least_steps: int = Field(
        5,
        ge=2,
        le=10,
        title="Fewest steps for ROTI and AATR",
        description="The fewest steps of slant delay in five minutes that give a ROTI or an AATR. One satellite has "
        "at most 10. A window with fewer is listed without a value.",
    )
    min_elevation_deg: float = Field(
        20,
        ge=0,
        lt=90,
        title="Elevation limit for ROTI",
        description="The pictures and the daily summary of ROTI leave out satellites below this elevation, in "
        "degrees, where multipath raises it. The roti table and AATR use every elevation.",
    )
    disturbed_roti_tecu_min: float = Field(
        0.5,
        gt=0,
        title="ROTI that counts as disturbed",
        description="A satellite's five-minute window counts as disturbed if its ROTI is above this, in TECU a minute.",
    )
    max_sigma_m: float = Field(
        2,
        gt=0,
        title="Level uncertainty limit for pictures",
        description="A slant delay whose level is more uncertain than this, in metres, is left out of the picture by "
        "latitude and time, and is grey in a station's picture. ROTI and AATR need no level, and keep it.",
    )
    max_bias_sigma_m: float = Field(
        10,
        gt=0,
        title="Bias uncertainty limit for pictures",
        description="A slant delay whose hardware biases are more uncertain than this, in metres, is left out of the "
        "picture by latitude and time, and is grey in a station's picture.",
    )
