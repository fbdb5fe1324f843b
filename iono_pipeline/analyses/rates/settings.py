"""How rates are taken, and how their tail is fitted."""

from pydantic import Field

from iono_pipeline.section import Section


class RateSettings(Section):
    span_s: float = Field(
        0,
        ge=0,
        le=1800,
        title="Span of a rate",
        description="The time, in seconds, over which a rate of change is taken, rounded up to whole sampling "
        "intervals. With 0 it is one interval. A longer span smooths the peaks.",
    )
    resample_s: int = Field(
        0,
        ge=0,
        le=86_400,
        title="Time between counted rates",
        description="Only one rate of each track is counted in each period of this many seconds, so that the rates "
        "are nearly independent: 3600 keeps one an hour. With 0 all count, which the extrapolated rate limit needs.",
    )
    max_vertical_sigma_m: float = Field(
        2,
        gt=0,
        title="Uncertainty limit for vertical rates",
        description="A sample whose slant delay is more uncertain than this, in metres, gives no vertical rate, "
        "since that depends on the delay itself. It still gives a slant rate.",
    )
    mixture_components: int = Field(
        3,
        ge=1,
        le=5,
        title="Gaussians in the tail model",
        description="How many Gaussians make up the mixture that is fitted to the distribution of rates. It changes "
        "only that model, which is shown for comparison.",
    )
    tail_weight_power: float = Field(
        1,
        ge=0,
        le=2,
        title="Weight of the tail",
        description="When the Gaussian mixture is fitted to the distribution of rates, each bin is weighted by its "
        "rate to this power. A higher power fits the tail more closely, and 0 weighs all bins alike.",
    )
