"""The settings of hold-out validation."""

from pydantic import Field

from iono_pipeline.section import Section


class ValidationSettings(Section):
    folds: int = Field(8, ge=2, le=1000, description="Stations are dealt into this many groups, each withheld in turn.")
    least_elevation_deg: float = Field(
        50, ge=0, lt=90, description="Accuracy is judged above this. Bounds are tested at every elevation."
    )
