"""The ionospheric grid points of DO-229, and the mask that picks a region's from them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from iono_pipeline.columns import Array, Columns
from iono_pipeline.gnss.geometry import unit_vectors

SPACING_DEG = 5
ABSENT = -1
# The rows at 85° have a point every 30°, and the southern row is shifted.
POLAR_ORIGIN_DEG = {85: -180, -85: -140}
_ROWS, _COLUMNS = 180 // SPACING_DEG + 1, 360 // SPACING_DEG


def node_of(latitude_deg: Array, longitude_deg: Array) -> Array:
    """The number of a node of the global 5° lattice."""
    row = np.clip(np.rint((latitude_deg + 90) / SPACING_DEG), 0, _ROWS - 1)
    return row.astype(int) * _COLUMNS + np.rint((longitude_deg + 180) / SPACING_DEG).astype(int) % _COLUMNS


@dataclass(frozen=True, eq=False)
class Mask(Columns):
    """Grid points from south to north, and from 180° west to the east."""

    latitude_deg: Array
    longitude_deg: Array

    @classmethod
    def world(cls) -> "Mask":
        """Every 5° up to 60° of latitude, every 10° of longitude at 65, 70 and 75°, and every 30° at 85°."""
        latitude, longitude = np.mgrid[-85:90:SPACING_DEG, -180:180:SPACING_DEG].reshape(2, -1)
        exists = (np.abs(latitude) <= 60) | ((np.abs(latitude) <= 75) & (longitude % 10 == 0))
        for row_deg, origin_deg in POLAR_ORIGIN_DEG.items():
            exists |= (latitude == row_deg) & ((longitude - origin_deg) % 30 == 0)
        return cls(latitude[exists], longitude[exists])

    @classmethod
    def around(cls, direction: Array, reach_rad: float) -> "Mask":
        """The points within an angle of any of these unit vectors."""
        world = cls.world()
        return world.take(within_reach(world.direction, direction, reach_rad))

    def filled(self) -> "Mask":
        """This mask with every point of each 10° cell of which it has three corners.

        A user among its points then takes the same cell as under the mask of the world, however far it extends.
        """
        world = self.world()

        def has(north_deg: int, east_deg: int) -> Array:
            return self.find(world.latitude_deg + north_deg, world.longitude_deg + east_deg) != ABSENT

        kept = has(0, 0)
        for south_deg, west_deg in product((-10, -5, 0), repeat=2):
            corners = [has(*corner) for corner in product((south_deg, south_deg + 10), (west_deg, west_deg + 10))]
            kept |= np.sum(corners, axis=0) >= 3
        return world.take(kept)

    @cached_property
    def direction(self) -> Array:
        return unit_vectors(self.latitude_deg, self.longitude_deg)

    @cached_property
    def lattice(self) -> Array:
        """The place in the mask of each node, or ABSENT, with rows from 90° south and columns from 180° west."""
        places = np.full(_ROWS * _COLUMNS, ABSENT)
        places[node_of(self.latitude_deg, self.longitude_deg)] = np.arange(len(self))
        return places.reshape(_ROWS, _COLUMNS)

    def find(self, latitude_deg: Array, longitude_deg: Array) -> Array:
        """The place in the mask of each lattice node, or ABSENT."""
        return self.lattice.take(node_of(latitude_deg, longitude_deg))


def within_reach(candidates: Array, direction: Array, reach_rad: float) -> Array:
    """Which of the candidate unit vectors lie within an angle of any `direction`."""
    tree = KDTree(direction, balanced_tree=False)
    return np.isfinite(tree.query(candidates, distance_upper_bound=2 * np.sin(reach_rad / 2))[0])
