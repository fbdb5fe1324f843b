"""How many worst events are listed, and how far apart."""

from pydantic import Field

from iono_pipeline.section import Section


class WorstSettings(Section):
    events: int = Field(10, ge=1, le=100, description="How many are listed for each model and horizon.")
    separation_s: int = Field(600, ge=60, le=7200, description="Events of one track are at least this far apart.")
