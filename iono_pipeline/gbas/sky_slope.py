"""The slope of the vertical delay across one station's whole sky, where errors of level are small beside distance."""

import numpy as np

from iono_pipeline.columns import Array

_MISFIT_M = 0.5  # of a plane to a quiet sky
_PRIOR_M_KM = 0.005  # keeps the slope level in a direction in which the satellites do not spread


def sky_slopes(epoch: Array, epochs: int, place_km: Array, delay_m: Array, sigma_m: Array) -> Array:
    """Metres a kilometre along the two axes of `place_km`, from a weighted plane through each epoch's samples."""
    weight = 1 / (_MISFIT_M**2 + sigma_m**2)

    def total(values: Array) -> Array:
        return np.bincount(epoch, weight * values, epochs)

    weights = np.maximum(total(np.ones(len(epoch))), 1e-12)
    east, north, delay = (values - (total(values) / weights)[epoch] for values in (*place_km.T, delay_m))
    east_east, north_north = total(east**2) + _PRIOR_M_KM**-2, total(north**2) + _PRIOR_M_KM**-2
    east_north, east_delay, north_delay = total(east * north), total(east * delay), total(north * delay)
    slopes = [north_north * east_delay - east_north * north_delay, east_east * north_delay - east_north * east_delay]
    return np.column_stack(slopes) / (east_east * north_north - east_north**2)[:, None]
