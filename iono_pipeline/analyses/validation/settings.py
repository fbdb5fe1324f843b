"""The settings of hold-out validation."""

from pydantic import Field

from iono_pipeline.section import Section


class ValidationSettings(Section):
    folds: int = Field(
        8,
        ge=2,
        le=1000,
        title="Groups of withheld stations",
        description="The stations are dealt into this many groups, and each group in turn is withheld and corrected "
        "from the others' grid. More groups withhold fewer stations at once, and take more time.",
    )
    least_elevation_deg: float = Field(
        50,
        ge=0,
        lt=90,
        title="Least elevation for accuracy",
        description="The accuracy of the corrections is judged on samples above this elevation, in degrees. Their "
        "error bounds are tested at every elevation.",
    )
