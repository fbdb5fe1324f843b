"""The distance bins of decorrelation, and the reach of its fit."""

from pydantic import Field

from iono_pipeline.analyses.core.spatial import SpatialSettings


class DecorrelationSettings(SpatialSettings):
    bin_km: float = Field(
        100,
        ge=10,
        le=1000,
        title="Width of a distance bin",
        description="Pairs of pierce points are sorted by their distance into bins of this width, in km. Wider bins "
        "hold more pairs, and show less detail.",
    )
    max_distance_km: float = Field(
        3000,
        ge=100,
        le=5000,
        title="Greatest distance",
        description="Pairs of pierce points that are further apart than this, in km, are counted but enter no bound.",
    )
    similar_look_deg: float = Field(
        15,
        gt=0,
        le=180,
        title="Limit of a similar look",
        description="Two lines of sight count as having a similar look if their elevations and their azimuths each "
        "differ by at most this, in degrees. Such pairs get bounds of their own.",
    )
    max_fit_distance_km: float = Field(
        1700,
        ge=20,
        le=5000,
        title="Reach of the fitted line",
        description="The line of sigma against distance, and its overbound, use the distance bins up to this, in km.",
    )
