"""Which grid points a DO-229 user interpolates between, and with what weights."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array, Columns
from iono_pipeline.compiled import filling_kernel, kernel_part
from iono_pipeline.sbas.mask import ABSENT, POLAR_ORIGIN_DEG, SPACING_DEG, Mask

# Corners go round a cell, so that the one opposite is two places on.
_EAST, _NORTH = np.array([0, 1, 1, 0]), np.array([0, 0, 1, 1])
# The shifts of a 10° cell to the north and to the east, in order of preference.
_WIDE_SHIFTS_DEG = ((0, 0), (0, 5), (5, 0), (5, 5))
_WIDER_FROM_DEG, _POLAR_FROM_DEG, _CAP_FROM_DEG = 60, 75, 85


@dataclass(frozen=True, eq=False)
class Corners(Columns):
    """Four places in the mask for each pierce point, and weights that sum to one. What is not used is ABSENT."""

    point: Array
    weight: Array

    @property
    def found(self) -> Array:
        return (self.point != ABSENT).any(axis=1)


def choose_corners(mask: Mask, monitored: Array, epoch: Array, latitude_deg: Array, longitude_deg: Array) -> Corners:
    """The monitored corners of each pierce point's cell, or none. `epoch` is its row of `monitored`.

    If one of four corners is not monitored, the triangle of the other three may serve, but never a larger cell.
    """
    corners = choose_cells(mask, latitude_deg, longitude_deg)
    _keep_monitored(monitored, epoch, np.asarray(latitude_deg, float), corners.point, corners.weight)
    return corners


def choose_cells(mask: Mask, latitude_deg: Array, longitude_deg: Array) -> Corners:
    """The first cell or triangle of the mask that holds each pierce point, whether or not it is monitored."""
    latitude_deg, longitude_deg = np.asarray(latitude_deg, float), np.asarray(longitude_deg, float)
    chosen = Corners(np.empty((len(latitude_deg), 4), np.int64), np.empty((len(latitude_deg), 4)))
    _choose_rectangles(mask.lattice, latitude_deg, longitude_deg, chosen.point, chosen.weight)
    polar = np.flatnonzero(np.abs(latitude_deg) >= _POLAR_FROM_DEG)
    in_cap = np.abs(latitude_deg[polar]) >= _CAP_FROM_DEG
    for cell, rows in ((_below_cap, polar[~in_cap]), (_cap, polar[in_cap])):
        if len(rows):
            corners = cell(mask, latitude_deg[rows], longitude_deg[rows])
            whole = (corners.point != ABSENT).all(axis=1)
            chosen.point[rows[whole]], chosen.weight[rows[whole]] = corners.point[whole], corners.weight[whole]
    return chosen


@filling_kernel
def _choose_rectangles(lattice: Array, latitude_deg: Array, longitude_deg: Array, point: Array, weight: Array) -> None:
    """Short of the polar regions. The small cell comes before the wide ones, and four corners before three."""
    for user in range(len(point)):
        place_deg, corners, weights = (latitude_deg[user], longitude_deg[user]), point[user], weight[user]
        found = False
        if abs(place_deg[0]) < _POLAR_FROM_DEG and np.isfinite(place_deg[1]):
            size_deg = 5, 5 if abs(place_deg[0]) < _WIDER_FROM_DEG else 10
            lacking = _rectangle(lattice, place_deg, size_deg, _WIDE_SHIFTS_DEG[0], corners, weights)
            found = lacking == 0 or (lacking == 1 and _to_triangle(corners, weights))
            for allowed in range(2):
                for shift_deg in _WIDE_SHIFTS_DEG:
                    if not found and _rectangle(lattice, place_deg, (10, 10), shift_deg, corners, weights) == allowed:
                        found = allowed == 0 or _to_triangle(corners, weights)
        if not found:
            _clear(corners, weights)


@filling_kernel
def _keep_monitored(monitored: Array, epoch: Array, latitude_deg: Array, point: Array, weight: Array) -> None:
    for user in range(len(point)):
        corners, weights = point[user], weight[user]
        lost = lacking = 0
        for corner in range(4):
            if corners[corner] != ABSENT and not monitored[epoch[user], corners[corner]]:
                corners[corner] = ABSENT
                lost += 1
            lacking += corners[corner] == ABSENT
        if lost and not (lacking == 1 and abs(latitude_deg[user]) < _POLAR_FROM_DEG and _to_triangle(corners, weights)):
            _clear(corners, weights)


@kernel_part
def _rectangle(
    lattice: Array,
    place_deg: tuple[float, float],
    size_deg: tuple[int, int],
    shift_deg: tuple[int, int],
    corners: Array,
    weights: Array,
) -> int:
    """Fill in the `corners` of the cell around a place, and their bilinear `weights`. Returns how many are ABSENT."""
    north, east = (place_deg[0] - shift_deg[0]) / size_deg[0], (place_deg[1] - shift_deg[1]) / size_deg[1]
    y, x = north - np.floor(north), east - np.floor(east)
    weights[0], weights[1], weights[2], weights[3] = (1 - x) * (1 - y), x * (1 - y), x * y, (1 - x) * y
    south_deg = shift_deg[0] + size_deg[0] * int(np.floor(north))
    west_deg = shift_deg[1] + size_deg[1] * int(np.floor(east))
    lacking = 0
    for corner in range(4):
        row = (south_deg + size_deg[0] * _NORTH[corner] + 90) // SPACING_DEG
        column = (west_deg + size_deg[1] * _EAST[corner] + 180) % 360 // SPACING_DEG
        corners[corner] = lattice[row, column]
        lacking += corners[corner] == ABSENT
    return lacking


@kernel_part
def _to_triangle(corners: Array, weights: Array) -> bool:
    """Do without the one ABSENT corner, and say whether the triangle of the others holds the pierce point.

    Bilinear weights become 1 - x - y, x and y from the right angle. Outside the triangle the first is negative.
    """
    absent = 0
    while corners[absent] != ABSENT:
        absent += 1
    lost, weights[absent] = weights[absent], 0
    weights[(absent + 1) % 4] += lost
    weights[(absent + 2) % 4] -= lost
    weights[(absent + 3) % 4] += lost
    return bool(weights[(absent + 2) % 4] > -1e-12)


@kernel_part
def _clear(corners: Array, weights: Array) -> None:
    for corner in range(4):
        corners[corner], weights[corner] = ABSENT, 0


def _bilinear(x: Array, y: Array) -> Array:
    return np.stack([(1 - x) * (1 - y), x * (1 - y), x * y, (1 - x) * y], axis=1)


def _interval(value_deg: Array, size_deg: float, origin_deg: Array | float) -> tuple[Array, Array]:
    """Its lower end as a column, and the share of it that lies below the value."""
    sizes = (value_deg - origin_deg) / size_deg
    count = np.floor(sizes)
    return (origin_deg + count * size_deg)[:, None], sizes - count


def _polar_origin_deg(latitude_deg: Array) -> Array:
    return np.where(latitude_deg > 0, POLAR_ORIGIN_DEG[85], POLAR_ORIGIN_DEG[-85])


def _below_cap(mask: Mask, latitude_deg: Array, longitude_deg: Array) -> Corners:
    """Two points at 75° and two at 85°. Virtual points between the latter amount to interpolating along each row."""
    low_west_deg, low_x = _interval(longitude_deg, 10, 0)
    high_west_deg, high_x = _interval(longitude_deg, 30, _polar_origin_deg(latitude_deg))
    y = (np.abs(latitude_deg) - 75) / 10
    point = mask.find(
        np.sign(latitude_deg)[:, None] * (75 + 10 * _NORTH),
        np.where(_NORTH, high_west_deg + 30 * _EAST, low_west_deg + 10 * _EAST),
    )
    return Corners(point, np.where(_NORTH, _bilinear(high_x, y), _bilinear(low_x, y)))


def _cap(mask: Mask, latitude_deg: Array, longitude_deg: Array) -> Corners:
    """Four points at 85°, a quarter turn apart."""
    west_deg, share = _interval(longitude_deg, 90, _polar_origin_deg(latitude_deg))
    y = (np.abs(latitude_deg) - 85) / 10
    point = mask.find(85 * np.sign(latitude_deg)[:, None], west_deg + 90 * np.arange(4))
    return Corners(point, _bilinear(share * (1 - 2 * y) + y, y))
