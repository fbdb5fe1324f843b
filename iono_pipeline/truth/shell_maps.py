"""What maps of vertical delay on a thin shell say about the biases.

Biases are constant while obliquity changes along a pass, which is what tells them from the map. Each map is a
Gaussian process over its pierce points, so it needs no mesh, fits one station or many, and can be eliminated in
closed form. Each map also has its own roughness, found by iteration: storm hours get little weight.

What a shell leaves out does not average away over a day. So each region has three more unknowns for the whole day:
the size of the plasmasphere, the error of the shell's height, and a delay that is the same in every direction.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from iono_pipeline.columns import Array
from iono_pipeline.gnss.geometry import EARTH_RADIUS_KM
from iono_pipeline.gnss.magnetic import dipole_axis
from iono_pipeline.truth.bias_evidence import MapSamples

# The plasmasphere's usual vertical delay at the dipole equator, about 5 TECU, and how much that varies.
_PLASMASPHERE_M, _PLASMASPHERE_SIGMA_M = 0.8, 0.6
# The error of the shell's height as a share of its radius: about 70 km.
_HEIGHT_SHARE = 0.01
# No geometry tells an even delay from a receiver's bias, so its prior is the least sigma that an estimate can have.
EVEN_DELAY_M = 0.25
SHELL_PRIOR_SIGMAS = np.array([_PLASMASPHERE_SIGMA_M, _HEIGHT_SHARE, EVEN_DELAY_M])

# A map's prior: a free level, a slope in proportion to it, and structure whose size is the map's roughness. The
# structure is drawn out across the dipole's axis, from east to west, as the crests of the equatorial anomaly are.
_LEVEL_M, _SLOPE_PER_KM = 50.0, 0.2 / 1000
_ALONG_AXIS_KM, _ACROSS_AXIS_KM = 1000.0, 2000.0
_LEAST_ROUGHNESS_M, _FIRST_ROUGHNESS_M, _MOST_ROUGHNESS_M = 0.1, 1.0, 50.0
# A slant ray meets structure above and below the shell. Rays to one satellite share it over part of the map's scale.
_MAPPING_SHARE, _MAPPING_REACH = 0.05, 0.2
_NOISE_FLOOR_M = 0.05
# A pass repeats its levelling and mapping errors from one map to the next, for about this long.
ERROR_MEMORY_S = 3 * 3600.0
_BATCH_CELLS = 30_000


class MapBatch:
    """Consecutive maps of one region. They are stacked, with padding, because one alone is too small for NumPy.

    `columns` numbers the unknowns that they bear on, and `block` the stretch of `ERROR_MEMORY_S` that they lie in.
    """

    def __init__(self, samples: MapSamples, design: sparse.csr_array, shell_columns: Array) -> None:
        """`samples` are sorted by time. `design` gives each as a linear function of the biases."""
        self.block = int(samples.time_s[0] // ERROR_MEMORY_S)
        bias_columns = np.unique(design.indices)
        self.columns = np.concatenate([bias_columns, shell_columns])
        _, firsts, counts = np.unique(samples.time_s, return_index=True, return_counts=True)
        places = np.arange(counts.max())
        self._present = places < counts[:, None]
        self._rows = np.where(self._present, firsts[:, None] + places, 0)
        self._samples = samples
        self._bias_design = design[:, bias_columns]
        self._slant = self._stacked(samples.obliquity)
        self._roughness_m = np.full(len(firsts), _FIRST_ROUGHNESS_M)
        self._vertical_m = np.zeros(len(firsts))

    def normal(self) -> Array:
        """The normal matrix of its unknowns, with the right-hand side as a last row and column."""
        # The derivative of slant delay by the logarithm of the shell's radius.
        by_height_m = -self._vertical_m[:, None] * self._slant * (self._slant**2 - 1)
        plasmasphere = self._stacked(self._samples.plasmasphere)
        delay_m = self._stacked(self._samples.slant_delay_m) - _PLASMASPHERE_M * plasmasphere
        biases = self._bias_design.toarray()[self._rows] * self._present[..., None]
        design = np.dstack([biases, plasmasphere, by_height_m, self._present, delay_m])

        structure = self._structure()
        offset_km = (self._samples.direction - self._samples.direction.mean(axis=0))[self._rows] * EARTH_RADIUS_KM
        slope_m = offset_km * (_SLOPE_PER_KM * self._vertical_m[:, None] * self._slant)[..., None]
        plane_m = np.dstack([_LEVEL_M * self._slant, slope_m])
        covariance = structure + plane_m @ plane_m.mT
        places = np.arange(self._rows.shape[1])
        covariance[:, places, places] += self._stacked(self._samples.level_sigma_m) ** 2 + _NOISE_FLOOR_M**2
        inverse = np.linalg.inv(covariance)
        weighted = inverse @ design
        self._structure_form = weighted.mT @ structure @ weighted
        self._structure_freedom = np.einsum("mij,mij->m", inverse, structure)
        self._level_form = _LEVEL_M**2 * np.einsum("mi,mij->mj", self._slant, weighted)
        return (design.mT @ weighted).sum(axis=0)

    def update(self, unknowns: Array) -> None:
        """Refit each map's level and roughness. The variance-component step is held back by an imagined sample."""
        vector = np.append(-unknowns[self.columns], 1)
        ratio = (self._structure_form @ vector @ vector + 0.3) / (self._structure_freedom + 0.3)
        self._roughness_m = np.clip(self._roughness_m * ratio**0.75, _LEAST_ROUGHNESS_M, _MOST_ROUGHNESS_M)
        self._vertical_m = np.maximum(self._level_form @ vector, 0)

    def _stacked(self, values: Array) -> Array:
        return values[self._rows] * self._present

    def _structure(self) -> Array:
        """The covariance of each map's slant delays at its present roughness: a Matérn 3/2 field, and mapping error."""
        axis = dipole_axis(self._samples.time_s[0])
        stretch = np.eye(3) / _ACROSS_AXIS_KM + np.outer(axis, axis) * (1 / _ALONG_AXIS_KM - 1 / _ACROSS_AXIS_KM)
        points = (self._samples.direction @ stretch * (np.sqrt(3) * EARTH_RADIUS_KM))[self._rows]
        squares = (points**2).sum(axis=2)
        reach = np.sqrt(np.maximum(squares[:, :, None] + squares[:, None] - 2 * points @ points.mT, 0))
        size_m = self._roughness_m[:, None] * self._slant
        covariance = (1 + reach) * np.exp(-reach) * size_m[:, :, None] * size_m[:, None]

        satellite = self._samples.satellite[self._rows]
        maps, first, second = np.nonzero(satellite[:, :, None] == satellite[:, None])
        mapping_m = _MAPPING_SHARE * size_m * self._slant
        shared = np.exp(-reach[maps, first, second] / _MAPPING_REACH)
        covariance[maps, first, second] += shared * mapping_m[maps, first] * mapping_m[maps, second]
        return covariance


def map_batches(samples: MapSamples, design: sparse.csr_array, shell_columns: Array) -> Iterator[MapBatch]:
    """A region's maps, in batches of bounded size that each lie within one block."""
    times_s, number, counts = np.unique(samples.time_s, return_inverse=True, return_counts=True)
    order, edges = np.argsort(number, kind="stable"), np.append(0, np.cumsum(counts))
    blocks = times_s // ERROR_MEMORY_S
    for block in np.unique(blocks):
        maps = np.flatnonzero(blocks == block)
        size = max(1, _BATCH_CELLS // counts[maps].max() ** 2)
        for first in maps[::size]:
            rows = order[edges[first] : edges[min(first + size, maps[-1] + 1)]]
            yield MapBatch(samples.take(rows), design[rows], shell_columns)
