"""The settings of the user's protection levels and of the availability map."""

from pydantic import Field

from iono_pipeline.section import Section


class ProtectionSettings(Section):
    clock_orbit_sigma_m: float = Field(
        0.5, ge=0, le=50, description="Assumed sigma of a range after the clock and orbit corrections."
    )
    map_every_s: int = Field(900, ge=30, le=86_400, description="Availability is mapped at epochs that are multiples.")
