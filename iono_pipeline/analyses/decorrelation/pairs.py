"""Histograms of all pairs within any subset of a block's samples."""

import math
from dataclasses import dataclass

import numpy as np

from iono_pipeline.analyses.core.spatial import SpatialSamples
from iono_pipeline.analyses.decorrelation.kernel import count_pairs
from iono_pipeline.columns import Array, starts
from iono_pipeline.gnss.geometry import unit_vectors
from iono_pipeline.stats.histogram import Histograms

PAIRS = ("all", "similar_look")


@dataclass(frozen=True, eq=False)
class PairCounts:
    """By look (unlike, similar) and distance bin, the last being too far. `worst` has the two rows of each maximum."""

    counts: Array
    maximum: Array
    worst: Array

    def followed_by(self, later: "PairCounts") -> "PairCounts":
        worst = np.where((later.maximum > self.maximum)[..., None], later.worst, self.worst)
        return PairCounts(self.counts + later.counts, np.maximum(self.maximum, later.maximum), worst)


class Pairing:
    def __init__(
        self, found: SpatialSamples, shell_radius_km: float, bin_km: float, max_distance_km: float, look_deg: float
    ) -> None:
        samples, self._found, self._look_deg = found.samples, found, look_deg
        direction = unit_vectors(samples.ipp_lat_deg, samples.ipp_lon_deg)
        self._points = np.array([*direction.T, samples.vertical_delay_m, samples.elevation_deg, samples.azimuth_deg])
        self.from_km = bin_km * np.arange(math.ceil(max_distance_km / bin_km))
        self._bins_per_radian = shell_radius_km / bin_km

    def count(self, rows: Array) -> PairCounts:
        epoch_starts = np.append(np.flatnonzero(starts(self._found.samples.time_s[rows])), len(rows))
        points = np.ascontiguousarray(self._points[:, rows])
        counted = count_pairs(epoch_starts, points, self._bins_per_radian, len(self.from_km), self._look_deg)
        counts, maximum, worst = (array.reshape(2, -1, *array.shape[1:]) for array in counted)
        return PairCounts(counts, maximum, rows[worst] if len(rows) else worst)

    def histograms(self, counted: PairCounts) -> Histograms:
        origins = np.full(counted.maximum.shape, "", object)
        for cell in zip(*np.nonzero(counted.maximum >= 0), strict=True):
            origins[cell] = self._found.describe_pair(*counted.worst[cell])
        arrays = counted.counts, counted.maximum, origins
        return Histograms.merge(
            [
                Histograms.from_grid([name], self.from_km, *(array[looks : looks + 1, :-1] for array in arrays))
                for name, looks in (("all", 0), ("all", 1), ("similar_look", 1))
            ]
        )
