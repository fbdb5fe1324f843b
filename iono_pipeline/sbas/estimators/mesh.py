"""A sphere tiled with triangles: an icosahedron whose edges are each cut into equal parts."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.spatial import ConvexHull

from iono_pipeline.columns import Array, Columns

# The mean side of a tile is this angle over the number of parts.
_SIDE_RAD = 1.2


@dataclass(frozen=True, eq=False)
class Tiles(Columns):
    """The three knots around each point, and their weights, which sum to one."""

    knot: Array
    weight: Array


class Mesh:
    """`knots` are unit vectors."""

    def __init__(self, parts: int) -> None:
        golden = (1 + np.sqrt(5)) / 2
        vertices = np.array([np.roll([0, a, b * golden], turn) for a in (-1, 1) for b in (-1, 1) for turn in range(3)])
        faces = vertices[ConvexHull(vertices).simplices]
        self._parts, self._centres, self._to_shares = parts, faces.mean(axis=1), np.linalg.inv(faces)
        first, second = np.nonzero(np.add.outer(np.arange(parts + 1), np.arange(parts + 1)) <= parts)
        places = (np.column_stack([first, second, parts - first - second]) @ faces).reshape(-1, 3)
        _, kept, number = np.unique(np.rint(places * 1e4).astype(int), True, True, axis=0)
        self.knots = places[kept] / np.linalg.norm(places[kept], axis=1, keepdims=True)
        self._knot = np.zeros((len(faces), parts + 1, parts + 1), int)
        self._knot[:, first, second] = number.reshape(len(faces), -1)

    def locate(self, direction: Array) -> Tiles:
        face = (direction @ self._centres.T).argmax(axis=1)
        shares = np.maximum(np.einsum("ni,nij->nj", direction, self._to_shares[face]), 0)
        # Just short of the far edge, so that a point on it falls in a tile of this face.
        place = shares[:, :2] * (self._parts * (1 - 1e-12) / shares.sum(axis=1, keepdims=True))
        (first, second), (x, y) = place.astype(int).T, (place % 1).T
        inverted = x + y > 1
        knot = self._knot[
            face[:, None],
            np.column_stack([first + inverted, first + 1, first]),
            np.column_stack([second + inverted, second, second + 1]),
        ]
        weight = [np.abs(1 - x - y), np.where(inverted, 1 - y, x), np.where(inverted, 1 - x, y)]
        return Tiles(knot, np.column_stack(weight))


@cache
def mesh_of(spacing_km: float, radius_km: float) -> Mesh:
    return Mesh(round(_SIDE_RAD * radius_km / spacing_km))
