"""The synthetic feature to inject, and where."""

from pydantic import Field, field_validator

from iono_pipeline.simulation.feature import Feature


class InjectionSettings(Feature):
    centre_deg: list[float] = Field(
        [],
        max_length=2,
        title="Centre point",
        description="The latitude and longitude, in degrees, that the synthetic feature crosses, such as [45, -76]. "
        "With none, it crosses the most central station.",
    )

    @field_validator("centre_deg")
    @classmethod
    def _a_place(cls, centre_deg: list[float]) -> list[float]:
        if centre_deg and (len(centre_deg) != 2 or abs(centre_deg[0]) > 90):
            raise ValueError("give a latitude and a longitude, as in [45,-76]")
        return centre_deg
