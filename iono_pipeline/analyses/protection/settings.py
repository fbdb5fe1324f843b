"""The settings of the user's protection levels and of the availability map."""

from pydantic import Field

from iono_pipeline.section import Section


class ProtectionSettings(Section):
    clock_orbit_sigma_m: float = Field(
        0.5,
        ge=0,
        le=50,
        title="Clock and orbit sigma",
        description="The assumed sigma, in metres, of a range's satellite clock and orbit error after correction. A "
        "larger one raises the protection levels, and lowers availability.",
    )
    map_every_s: int = Field(
        900,
        ge=30,
        le=86_400,
        title="Time between availability maps",
        description="Availability is mapped at the grid epochs that are multiples of this interval, in seconds. A "
        "shorter one takes more time.",
    )
