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

    epoch_s: int = Field(300, ge=30, le=3600, description="A grid is made at multiples of this.")
    latency_s: float = Field(30, ge=0, le=3600, description="Users get a grid this long after its epoch.")
    temporal_mm_s: float = Field(
        8, ge=0, le=1000, description="Every GIVE covers a change at this rate, until the next grid arrives."
    )
    intercept_m: float = Field(0.5, gt=0, le=50, description="b of the decorrelation model r = b + m d.")
    slope_m_per_1000km: float = Field(0.5, ge=0, le=50, description="m of that model.")
    correlation_km: float = Field(500, ge=0, le=20_000, description="Range of the residual about a plane; 0 for none.")
    radius_km: float = Field(1700, ge=200, le=4000, description="Pierce points further from a grid point are not used.")
    most_points: int = Field(30, ge=5, le=100, description="A plane goes through this many of the nearest.")
    least_points: int = Field(10, ge=4, le=100, description="With fewer in the radius a grid point is not monitored.")
    least_stations: int = Field(2, ge=2, le=100, description="Nor is it when they come from fewer stations.")
    reach_km: float = Field(800, ge=600, le=4000, description="Nor when the nearest is further away than this.")
    false_alarm: float = Field(1e-3, gt=0, lt=0.5, description="How often the detector trips on the model's own noise.")
    missed_detection: float = Field(
        1e-3, gt=0, le=0.5, description="How often chi-square feedback may fall short of the true variance."
    )
    on_trip: Literal["largest_give", "do_not_use"] = Field(
        "largest_give", description="What is sent where the detector trips: a GIVE of 45 m, or do not use."
    )
    give: Literal["covariance", "residual", "residual_bias"] = Field(
        "covariance", description="The covariance bound, or the residual one without or with the grid bias term."
    )
    storm_rate_mm_s: float = Field(
        2, gt=0, le=1000, description="The network is disturbed once a vertical delay changes faster over five minutes."
    )
    storm_hold_s: int = Field(10_800, ge=30, le=43_200, description="It stays disturbed for this long.")
    storm_warm_up_s: int = Field(
        2700, ge=0, le=21_600, description="It also counts as disturbed until it has been watched for this long."
    )
    spline_knot_km: float = Field(800, ge=400, le=4000, description="Spacing of the spline's knots.")
    spline_shell_km: float = Field(400, ge=100, le=2000, description="Height of the spline's shell.")
    spline_memory_s: float = Field(1800, ge=1, description="In this time its map may change by the whole model.")
    spline_bias_m: float = Field(0.3, ge=0, le=100, description="Prior sigma of the biases left in supertruth.")
    harmonic_degree: int = Field(15, ge=1, le=30, description="Highest degree of the spherical harmonics.")
    harmonic_prior_m: float = Field(4, gt=0, le=1000, description="Degree n has a prior RMS of this over n.")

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
