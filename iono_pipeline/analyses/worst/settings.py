"""How many worst events are listed, and how far apart."""

from pydantic import Field

from iono_pipeline.section import Section


class WorstSettings(Section):
    events: int = Field(
        10,
        ge=1,
        le=100,
        title="Cases listed",
        description="How many of the largest prediction errors are listed and judged, for each model and horizon.",
    )
    separation_s: int = Field(
        600,
        ge=60,
        le=7200,
        title="Time between cases",
        description="Two listed cases of one station and satellite are at least this far apart, in seconds, so that "
        "one disturbance does not fill the list.",
    )
