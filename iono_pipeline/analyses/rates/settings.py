"""How rates are taken, and how their tail is fitted."""

from pydantic import Field

from iono_pipeline.section import Section


class RateSettings(Section):
    span_s: float = Field(
        0, ge=0, le=1800, description="A rate is taken over the fewest sampling intervals that reach this; 0 for one."
    )
    resample_s: int = Field(
        0, ge=0, le=86_400, description="Only the rates that begin each such period count; 3600 is hourly."
    )
    max_vertical_sigma_m: float = Field(
        2, gt=0, description="A vertical rate needs the level, so samples with a greater sigma_m give none."
    )
    mixture_components: int = Field(3, ge=1, le=5, description="Gaussians in the mixture.")
    tail_weight_power: float = Field(
        1, ge=0, le=2, description="The mixture's fit weighs a bin by its rate to this power."
    )
