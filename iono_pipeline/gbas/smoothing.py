"""The differential delay after carrier smoothing, for an aircraft that flies straight at the ground station."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array

# For each category, heights in metres and the one-sigma budget of the vertical ionospheric error there.
BUDGETS_M = {"I and II": {61.0: 0.020, 393.0: 0.130}, "III": {30.5: 0.007, 393.0: 0.091}}


def hatch_filter(code_m: Array, carrier_m: Array, length: float) -> Array:
    """Along the last axis: s[k] = code[k]/n + (1 - 1/n)(s[k-1] + carrier[k] - carrier[k-1]), n = min(k + 1, length)."""
    offset_m = np.moveaxis(code_m - carrier_m, -1, 0).copy()
    for k in range(1, len(offset_m)):
        offset_m[k] = offset_m[k - 1] + (offset_m[k] - offset_m[k - 1]) / min(k + 1, length)
    return carrier_m + np.moveaxis(offset_m, 0, -1)


@dataclass(frozen=True)
class Smoothing:
    """Errors are the aircraft's smoothed delay less the ground's. A gradient is positive if delay grows outwards."""

    air_time_constant_s: float
    ground_time_constant_s: float
    sample_s: float
    speed_m_s: float

    def effective_distance_km(self, distance_km: Array | float) -> Array:
        """x + 2 (tau_a - Ts) v: the filter remembers the ionosphere of two time constants ago."""
        return np.asarray(distance_km) + 2 * (self.air_time_constant_s - self.sample_s) * self.speed_m_s / 1e3

    def steady_error_m(
        self, distance_km: Array | float, gradient_mm_km: Array | float, rate_mm_s: Array | float
    ) -> Array:
        """g [x + 2 (tau_a - Ts) v] - 2 (tau_a - tau_g) dI/dt, for a constant gradient and rate."""
        unequal_s = self.air_time_constant_s - self.ground_time_constant_s
        return (gradient_mm_km * self.effective_distance_km(distance_km) - 2 * unequal_s * rate_mm_s) / 1e3

    def flight(self, from_km: float, to_km: float) -> tuple[Array, Array]:
        """The times of the filters' samples, up to 0 at the end, and the distances then."""
        time_s = -self.sample_s * np.arange(int((from_km - to_km) * 1e3 / self.speed_m_s / self.sample_s) + 1)[::-1]
        return time_s, to_km - self.speed_m_s * time_s / 1e3

    def flown_error_m(self, distance_km: Array, gradient_mm_km: Array, ground_delay_m: Array) -> Array:
        """Through both filters, from series at a flight's samples. Code is delayed, and carrier advanced."""
        air_m, ground_m = np.broadcast_arrays(ground_delay_m + gradient_mm_km * distance_km / 1e3, ground_delay_m)
        air_length, ground_length = (
            self.air_time_constant_s / self.sample_s,
            self.ground_time_constant_s / self.sample_s,
        )
        return hatch_filter(air_m, -air_m, air_length) - hatch_filter(ground_m, -ground_m, ground_length)
