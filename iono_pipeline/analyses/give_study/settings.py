"""The settings of the GIVE study."""

from pydantic import Field

from iono_pipeline.section import Section


class GiveStudySettings(Section):
    seed: int = Field(0, ge=0, description="Of the simulated errors.")
