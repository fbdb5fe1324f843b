"""A network's samples laid out by satellite, station and epoch, and the gradients between them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from iono_pipeline.analyses.gradients.settings import GradientSettings
from iono_pipeline.analyses.positions import station_direction
from iono_pipeline.analyses.shape import Block
from iono_pipeline.analyses.spatial import spatial_samples
from iono_pipeline.columns import Array
from iono_pipeline.gnss.geometry import EARTH_RADIUS_KM, obliquity, unit_vectors
from iono_pipeline.truth.levelling import carrier_noise_m
from iono_pipeline.truth.shell_maps import EVEN_DELAY_M

STATION_PAIR, CHANGE, TIME_STEP = "station_pair", "station_pair_change", "time_step"
_CLEAR_SIGMAS = 4


@dataclass(frozen=True, eq=False)
class Gradients:
    """Matrices of one satellite, with a line for each station or pair and a column for each epoch.

    `first` and `second` are rows of the samples. The gradient is from first to second, and NaN where there is none.
    `too_close` samples give none, and one that is `too_uncertain` says nothing by itself.
    """

    first: Array
    second: Array
    distance_km: Array
    vertical_mm_km: Array
    sigma_mm_km: Array
    too_close: Array
    too_uncertain: Array


class Tracks:
    """`found` includes the margins, and `anchored` marks the epochs of the block itself."""

    def __init__(self, block: Block, settings: GradientSettings, margin_s: float) -> None:
        self.settings, self.shell_radius_km = settings, block.shell_radius_km
        self.found = spatial_samples(
            replace(block, start_s=block.start_s - margin_s, end_s=block.end_s + margin_s), settings
        )
        samples = self.samples = self.found.samples
        ends_s = samples.time_s[[0, -1]] if len(samples) else np.zeros(2)
        self.time_s = np.arange(ends_s[0], ends_s[1] + 1, settings.epoch_s)
        self.anchored = (self.time_s >= block.start_s) & (self.time_s < block.end_s)
        self._epoch = np.rint((samples.time_s - ends_s[0]) / settings.epoch_s).astype(np.int64)
        self.points = unit_vectors(samples.ipp_lat_deg, samples.ipp_lon_deg)
        self.places = np.array([station_direction(one.samples, block.shell_radius_km) for one in self.found.stations])
        self._mapping = 1 / obliquity(samples.elevation_deg, block.shell_radius_km - EARTH_RADIUS_KM)
        self._level_sigma_m = np.hypot(samples.sigma_m, np.nan_to_num(samples.bias_sigma_m))
        self._pairs = self.pairs_within(settings.max_baseline_km)

    def unplaced_samples(self) -> int:
        """Those of the block whose station cannot be located, and so is in no pair."""
        return int((np.isnan(self.places[self.found.station, 0]) & self.anchored[self._epoch]).sum())

    def pairs_within(self, distance_km: float) -> Array:
        """Rows of two stations, the lower number first."""
        located = np.flatnonzero(np.isfinite(self.places[:, 0]))
        pairs = located[KDTree(self.places[located]).query_pairs(distance_km / EARTH_RADIUS_KM, output_type="ndarray")]
        return pairs[np.lexsort(pairs.T[::-1])]

    def baseline_km(self, first: Array, second: Array) -> Array:
        """Between the stations of two rows. Rounding keeps the noise of the positions out of the results."""
        one, other = (self.places[self.found.station[rows]] for rows in (first, second))
        return np.round(EARTH_RADIUS_KM * np.linalg.norm(one - other, axis=-1), 2)

    def satellites(self) -> Iterator[Array]:
        """For each satellite, the row of each station and epoch, or -1."""
        for satellite in np.unique(self.samples.satellite):
            rows = np.flatnonzero(self.samples.satellite == satellite)
            row_at = np.full((len(self.places), len(self.time_s)), -1)
            row_at[self.found.station[rows], self._epoch[rows]] = rows
            yield row_at

    def later(self, row_at: Array, epochs: int) -> Array:
        """The row that many epochs on, where it is in the same arc."""
        later = np.full_like(row_at, -1)
        later[:, :-epochs] = row_at[:, epochs:]
        return np.where((row_at >= 0) & (self.samples.arc[later] == self.samples.arc[row_at]), later, -1)

    def gradients(self, row_at: Array, method: str) -> Gradients:
        samples, mapping, level_m = self.samples, self._mapping, self._level_sigma_m
        later = self.later(row_at, math.ceil(self.settings.step_s / self.settings.epoch_s))
        first, second = (row_at, later) if method == TIME_STEP else row_at[self._pairs.T]
        both = (first >= 0) & (second >= 0)
        if method == CHANGE:
            ends = later[self._pairs.T]
            both &= (ends >= 0).all(axis=0)
        one, other = first[both], second[both]
        difference_m = samples.vertical_delay_m[other] - samples.vertical_delay_m[one]
        noise_m = carrier_noise_m(samples.elevation_deg[one]) * mapping[one]
        if method == STATION_PAIR:
            sigma_m = np.hypot(level_m[one] * mapping[one], level_m[other] * mapping[other])
            # Neighbours share the error that the bias model gives to an even delay, so it cancels between them.
            lesser_m = np.nan_to_num(np.minimum(samples.bias_sigma_m[one], samples.bias_sigma_m[other]))
            shared_m = np.minimum(lesser_m, EVEN_DELAY_M)
            sigma_m = np.sqrt(sigma_m**2 - 2 * shared_m**2 * mapping[one] * mapping[other])
        elif method == TIME_STEP:  # one level serves both ends, and only the change of obliquity lets its error in
            sigma_m = np.hypot(level_m[one] * (mapping[other] - mapping[one]), np.sqrt(2) * noise_m)
        else:  # levels and biases cancel in slant delay, which leaves the noise of four samples
            own_m, other_m = samples.slant_delay_m[ends[:, both]] - samples.slant_delay_m[np.array([one, other])]
            difference_m = (other_m - own_m) * mapping[one]
            sigma_m = 2 * noise_m
        distance_km = self.shell_radius_km * np.linalg.norm(self.points[one] - self.points[other], axis=1)
        moved_km = self.settings.min_speed_m_s * (samples.time_s[other] - samples.time_s[one]) / 1e3
        close = distance_km < np.maximum(self.settings.min_distance_km, moved_km)
        per_km = 1e3 / np.where(close, np.nan, distance_km)
        gradient, sigma = difference_m * per_km, sigma_m * per_km
        uncertain = (sigma > self.settings.max_uncertainty_mm_km) & (np.abs(gradient) < _CLEAR_SIGMAS * sigma)

        def spread(values: Array, absent: float) -> Array:
            matrix = np.full(both.shape, absent, values.dtype)
            matrix[both] = values
            return matrix

        distance_km, gradient, sigma = (spread(one, np.nan) for one in (distance_km, gradient, sigma))
        return Gradients(first, second, distance_km, gradient, sigma, spread(close, False), spread(uncertain, False))
