"""The settings of the GIVE study."""

from pydantic import Field

from iono_pipeline.section import Section


class GiveStudySettings(Section):
    seed: int = Field(
        0,
        ge=0,
        title="Random seed",
        description="The seed of the measurement errors that the GIVE study simulates. The same seed gives the same "
        "result.",
    )
