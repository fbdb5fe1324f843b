"""Every pair of pierce points at each epoch, binned by distance and by difference of delay."""

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.compiled import kernel
from iono_pipeline.stats.histogram import BIN_OFFSET, BINS, FIRST_BIN

# The series of asin(x)/x in x squared. It is good to 0.03 mm at 3000 km and 6 cm at 5000 km.
_ARCSINE = (1.0, 1 / 6, 3 / 40, 5 / 112, 35 / 1152, 63 / 2816, 231 / 13312)
_SLOTS = BINS + 8  # an odd number of cache lines keeps rows apart in the cache
_WATCHED = -(1 << 63)
_LANES = 8  # a vector loop that overshoots is faster than one that ends in single steps


@kernel
def _arcsine(sine_squared: float) -> float:
    series = 0.0
    for k in range(len(_ARCSINE) - 1, -1, -1):
        series = series * sine_squared + _ARCSINE[k]
    return series * np.sqrt(sine_squared)


@kernel
def count_pairs(
    epoch_starts: Array, points: Array, bins_per_radian: float, distances: int, look_deg: float
) -> tuple[Array, Array, Array]:
    """Counts, maxima and the rows of the first pair to reach each maximum.

    `points` has the rows x, y, z (a unit vector), vertical delay, elevation and azimuth, and its columns are sorted
    by epoch. The outputs have a row for each distance bin of pairs with unlike looks, one for those too far apart,
    and then the same for pairs with similar looks.
    """
    padded = np.zeros((6, points.shape[1] + _LANES))
    for axis in range(6):
        for i in range(points.shape[1]):
            padded[axis, i] = points[axis, i]
    x, y, z, delay, elevation, azimuth = padded[0], padded[1], padded[2], padded[3], padded[4], padded[5]
    rows = 2 * (distances + 1)
    # A count is negative while its bin could hold a new maximum, which spares all other pairs the comparison.
    counts = np.full(rows * _SLOTS, _WATCHED)
    maximum, worst = np.full(rows, -1.0), np.zeros((rows, 2), np.int64)
    slot = np.empty(len(x), np.uint32)
    for epoch in range(len(epoch_starts) - 1):
        stop = epoch_starts[epoch + 1]
        for i in range(epoch_starts[epoch], stop - 1):
            others = slice(i + 1, len(x))
            xs, ys, zs, delays = x[others], y[others], z[others], delay[others]
            elevations, azimuths = elevation[others], azimuth[others]
            x0, y0, z0, delay0, elevation0, azimuth0 = x[i], y[i], z[i], delay[i], elevation[i], azimuth[i]
            # This loop has no branch and compiles to vector instructions; only the counting is one by one.
            for k in range((stop - i - 2 + _LANES) // _LANES * _LANES):
                half_chord_squared = ((xs[k] - x0) ** 2 + (ys[k] - y0) ** 2 + (zs[k] - z0) ** 2) / 4
                distance = np.int32(min(2 * bins_per_radian * _arcsine(half_chord_squared), distances))
                turn = abs(azimuths[k] - azimuth0)
                similar = (abs(elevations[k] - elevation0) <= look_deg) & (min(turn, 360 - turn) <= look_deg)
                bits = np.float32(abs(delays[k] - delay0) + BIN_OFFSET).view(np.int32)
                first = np.int32(distance + (distances + 1 if similar else 0)) * np.int32(_SLOTS)
                slot[k] = first + min(np.int32((bits >> 16) - FIRST_BIN), np.int32(BINS - 1))
            for k in range(stop - i - 1):
                counts[slot[k]] = count = counts[slot[k]] + 1
                if count < 0:
                    row, gap = slot[k] // _SLOTS, abs(delays[k] - delay0)
                    if gap > maximum[row]:
                        maximum[row], worst[row, 0], worst[row, 1] = gap, i, i + 1 + k
                        for below in range(row * _SLOTS, slot[k]):
                            counts[below] &= ~_WATCHED
    return (counts & ~_WATCHED).reshape(rows, _SLOTS)[:, :BINS], maximum, worst
