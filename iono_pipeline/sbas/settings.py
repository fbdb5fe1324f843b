"""The settings of the ground side, and the covariance that they imply."""

import math
from typing import Literal

from pydantic import Field

from iono_pipeline.columns import Array
from iono_pipeline.sbas.message import INTEGRITY_SIGMAS
from iono_pipeline.section import Section

# Over less than this, noise would pass for a rate.
_LEAST_STORM_SPAN_S = 300


class GroundSettings(Section):
    """Two vertical delays d apart differ with a sigma of r = b + m d, so the variogram is b^2/2 + b m d + (m d)^2/2.

    The first term is white. The last is a random tilt, which a plane absorbs. The second is the start of an
    exponential covariance, b m L exp(-d/L).
    """

    epoch_s: int = Field(
        300,
        ge=30,
        le=3600,
        title="Time between grids",
        description="A correction grid is made at the multiples of this interval, in seconds. With a longer one, "
        "users hold older corrections.",
    )
    latency_s: float = Field(
        30,
        ge=0,
        le=3600,
        title="Latency",
        description="The time, in seconds, from a grid's epoch until users receive it. With a longer one, they hold "
        "older corrections.",
    )
    temporal_mm_s: float = Field(
        8,
        ge=0,
        le=1000,
        title="Rate that every GIVE covers",
        description="Every GIVE (the error bound of a grid point) is widened to cover a change of vertical delay at "
        "this rate, in mm/s, until the next grid arrives.",
    )
    intercept_m: float = Field(
        0.5,
        gt=0,
        le=50,
        title="Decorrelation at zero distance",
        description="The sigma, in metres, that the grid assumes for the difference of two vertical delays at one "
        "place. A larger one widens the error bounds, and makes the irregularity detector trip less.",
    )
    slope_m_per_1000km: float = Field(
        0.5,
        ge=0,
        le=50,
        title="Decorrelation with distance",
        description="How fast the assumed sigma of the difference of two vertical delays grows with their distance, "
        "in metres for each 1000 km. A larger value widens the error bounds.",
    )
    correlation_km: float = Field(
        500,
        ge=0,
        le=20_000,
        title="Correlation distance",
        description="The distance, in km, over which the delay's departures from a fitted plane are taken to be "
        "correlated. With 0 they are independent, and kriging equals the planar fit.",
    )
    radius_km: float = Field(
        1700,
        ge=200,
        le=4000,
        title="Search radius",
        description="Pierce points that are further from a grid point than this, in km, are not used for its local "
        "fit.",
    )
    most_points: int = Field(
        30,
        ge=5,
        le=100,
        title="Most pierce points in a fit",
        description="The planar fit and kriging use at most this many of the pierce points nearest to a grid point. "
        "More give a smoother grid.",
    )
    least_points: int = Field(
        10,
        ge=4,
        le=100,
        title="Fewest pierce points",
        description="A grid point with fewer pierce points than this within the search radius is not monitored, and "
        "gives users no correction.",
    )
    least_stations: int = Field(
        2,
        ge=2,
        le=100,
        title="Fewest stations",
        description="A grid point whose pierce points come from fewer stations than this is not monitored, and "
        "gives users no correction.",
    )
    reach_km: float = Field(
        800,
        ge=600,
        le=4000,
        title="Reach of the grid",
        description="A grid point whose nearest pierce point is further away than this, in km, is not monitored, "
        "and gives users no correction.",
    )
    false_alarm: float = Field(
        1e-3,
        gt=0,
        lt=0.5,
        title="False alarm probability",
        description="The probability that the irregularity detector trips at a grid point when the ionosphere is "
        "just as rough as assumed. A higher one makes it trip sooner.",
    )
    missed_detection: float = Field(
        1e-3,
        gt=0,
        le=0.5,
        title="Missed detection probability",
        description="The probability that a grid point's variance, once scaled up by its fit's chi-square, still "
        "falls short of the true one. A lower one widens the error bounds.",
    )
    on_trip: Literal["largest_give", "do_not_use"] = Field(
        "largest_give",
        title="Response to an irregularity",
        description="What is broadcast for a grid point where the irregularity detector trips: with largest_give an "
        "error bound (GIVE) of 45 m, and with do_not_use no correction.",
    )
    give: Literal["covariance", "residual", "residual_bias"] = Field(
        "covariance",
        title="Kind of error bound",
        description="How a grid point's error bound (GIVE) is worked out: covariance takes the estimator's "
        "variance, residual takes the recent residuals around the point, and residual_bias adds their weighted mean "
        "to that.",
    )
    storm_rate_mm_s: float = Field(
        2,
        gt=0,
        le=1000,
        title="Rate that marks a storm",
        description="The whole network counts as disturbed once any vertical delay changes faster than this, in "
        "mm/s, over five minutes. That state chooses which threat table widens the error bounds.",
    )
    storm_hold_s: int = Field(
        10_800,
        ge=30,
        le=43_200,
        title="Time that a storm state lasts",
        description="The network stays in the disturbed state for this long, in seconds, after the last fast change "
        "of delay. That state chooses which threat table widens the error bounds.",
    )
    storm_warm_up_s: int = Field(
        2700,
        ge=0,
        le=21_600,
        title="Warm-up of the storm state",
        description="The network counts as disturbed until it has been watched for this long, in seconds, as at the "
        "start of the data. That state chooses which threat table widens the error bounds.",
    )
    spline_knot_km: float = Field(
        800,
        ge=400,
        le=4000,
        title="Spline: spacing of knots",
        description="The distance, in km, between the knots of the spline estimator's triangular mesh. Closer knots "
        "follow finer structure, and take more time.",
    )
    spline_shell_km: float = Field(
        400,
        ge=100,
        le=2000,
        title="Spline: shell height",
        description="The height, in km, of the thin shell on which the spline estimator maps the delay. The other "
        "estimators and the users keep that of geometry.shell_height_km.",
    )
    spline_memory_s: float = Field(
        1800,
        ge=1,
        title="Spline: memory",
        description="The time, in seconds, in which the spline estimator lets its map drift by as much as the "
        "assumed decorrelation. A shorter one follows changes faster, with more noise.",
    )
    spline_bias_m: float = Field(
        0.3,
        ge=0,
        le=100,
        title="Spline: remaining biases",
        description="The sigma, in metres, that the spline estimator assumes at first for the receiver and "
        "satellite biases left in the delays. A larger one lets it put more of a misfit down to biases.",
    )
    harmonic_degree: int = Field(
        15,
        ge=1,
        le=30,
        title="Harmonics: highest degree",
        description="The highest degree of the spherical harmonics estimator. A higher one follows finer structure, "
        "and takes more time.",
    )
    harmonic_prior_m: float = Field(
        4,
        gt=0,
        le=1000,
        title="Harmonics: expected size",
        description="The spherical harmonics estimator expects its terms of degree n to have an RMS of this over n, "
        "in metres. A smaller value gives a smoother map.",
    )

    def last_broadcast_s(self, time_s: Array) -> Array:
        """The epoch of the newest grid that a user has at each time."""
        return (time_s - self.latency_s) // self.epoch_s * self.epoch_s

    @property
    def oldest_s(self) -> float:
        """The age of a grid when the next one reaches the user."""
        return self.epoch_s + self.latency_s

    @property
    def temporal_m2(self) -> float:
        """The variance at which 5.33 sigmas cover the change of delay in that time."""
        return (self.temporal_mm_s / 1e3 * self.oldest_s / INTEGRITY_SIGMAS) ** 2

    @property
    def storm_span_s(self) -> int:
        """The time over which the storm state measures a change: a whole number of epochs."""
        return self.epoch_s * math.ceil(_LEAST_STORM_SPAN_S / self.epoch_s)

    @property
    def storm_memory_s(self) -> int:
        """How far back the storm state looks for changes."""
        return max(self.storm_hold_s, self.storm_warm_up_s + self.epoch_s)

    @property
    def white_m2(self) -> float:
        return self.intercept_m**2 / 2

    @property
    def roughness_m2_per_km(self) -> float:
        return self.intercept_m * self.slope_m_per_1000km / 1e3

    @property
    def correlated_m2(self) -> float:
        return self.roughness_m2_per_km * self.correlation_km

    @property
    def residual_m2(self) -> float:
        """The variance of the delay about any smooth surface."""
        return self.white_m2 + self.correlated_m2
