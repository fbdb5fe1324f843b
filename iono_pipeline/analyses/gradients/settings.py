"""Settings of the gradients and of the fronts."""

from itertools import pairwise

from pydantic import Field, field_validator

from iono_pipeline.analyses.core.spatial import SpatialSettings


class GradientSettings(SpatialSettings):
    max_sigma_m: float = Field(
        0.5,
        gt=0,
        title="Uncertainty limit for the sky's slope",
        description="A sample whose slant delay is more uncertain than this, in metres, is not used for the slope "
        "of the whole sky, which calibrates a pair of stations. It still gives gradients.",
    )
    max_bias_sigma_m: float = Field(
        10,
        gt=0,
        title="Bias limit for the sky's slope",
        description="A sample whose receiver and satellite bias is more uncertain than this, in metres, is not used "
        "for the slope of the whole sky, which calibrates a pair of stations. It still gives gradients.",
    )
    max_baseline_km: float = Field(
        100,
        gt=0,
        le=1000,
        title="Longest baseline",
        description="Gradients are measured between every two stations within this distance, in km. A longer "
        "baseline gives more pairs, and smooths narrow fronts.",
    )
    min_distance_km: float = Field(
        1,
        gt=0,
        le=100,
        title="Least distance",
        description="Two pierce points that are closer than this, in km, give no gradient, since noise would pass "
        "for one.",
    )
    min_speed_m_s: float = Field(
        25,
        ge=0,
        title="Least speed of a pierce point",
        description="A pierce point that moves more slowly than this, in m/s, gives no apparent gradient along its "
        "track, since it would measure changes in time alone.",
    )
    step_s: float = Field(
        300,
        ge=5,
        le=1800,
        title="Time step",
        description="The time, in seconds, over which an apparent gradient along one track, or the change of a "
        "pair's gradient, is taken. It is rounded up to whole epochs.",
    )
    max_uncertainty_mm_km: float = Field(
        10,
        gt=0,
        title="Limit of a gradient's uncertainty",
        description="A gradient that its baseline and elevation leave more uncertain than this, in mm/km, is left "
        "out of the distributions, whatever its size. It can still be listed as an anomaly.",
    )
    anomaly_mm_km: float = Field(
        25,
        gt=0,
        title="Threshold of an anomaly",
        description="A gradient case is marked as an anomaly if its vertical gradient is three sigmas above this, "
        "in mm/km, and the evidence does not contradict it.",
    )
    envelope: list[tuple[float, float]] = Field(
        [],
        max_length=20,
        title="Your threat envelope",
        description="The envelope that slant gradients are judged against, as corners of [elevation in degrees, "
        "gradient in mm/km], such as [[15, 500], [65, 600]]. With none, it is the published one for the "
        "conterminous United States.",
    )
    front_rate_mm_s: float = Field(
        3,
        gt=0,
        title="Rate that marks a front",
        description="A vertical delay that changes at least this fast, in mm/s, counts as disturbed, and its peak "
        "is sought at other stations as the crossing of a front.",
    )
    front_radius_km: float = Field(
        200,
        gt=0,
        le=1500,
        title="Search radius for a front",
        description="The crossing of a front at one station is sought at the other stations within this distance, "
        "in km. Three stations must see it to give its speed.",
    )
    front_lag_s: float = Field(
        1800,
        ge=60,
        le=7200,
        title="Search time for a front",
        description="The crossing of a front at one station is sought at other stations up to this much earlier or "
        "later, in seconds. A longer time finds slower fronts.",
    )
    front_correlation: float = Field(
        0.85,
        gt=0,
        lt=1,
        title="Likeness of a front's crossings",
        description="Two stations have seen the same front only if the correlation of their rates of change, from 0 "
        "to 1, reaches this. A lower value measures more fronts, and risks false matches.",
    )

    @field_validator("envelope")
    @classmethod
    def _is_a_line(cls, points: list[tuple[float, float]]) -> list[tuple[float, float]]:
        if not all(0 <= elevation_deg <= 90 and gradient > 0 for elevation_deg, gradient in points):
            raise ValueError("each point is an elevation from 0 to 90 degrees, and then a gradient above 0 mm/km")
        if not all(low[0] < high[0] for low, high in pairwise(points)):
            raise ValueError("the elevations must rise")
        return points
