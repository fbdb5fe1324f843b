"""Which grid points a DO-229 user interpolates between, and with what weights."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from iono_pipeline.columns import Array, Columns
from iono_pipeline.sbas.mask import ABSENT, POLAR_ORIGIN_DEG, Mask

# Corners go round a cell, so that the one opposite is two places on.
_EAST, _NORTH = np.array([0, 1, 1, 0]), np.array([0, 0, 1, 1])
_WIDE_SHIFTS_DEG = ((0, 0), (0, 5), (5, 0), (5, 5))


@dataclass(frozen=True, eq=False)
class Corners(Columns):
    """Four places in the mask for each pierce point, and weights that sum to one. What is not used is ABSENT."""

    point: Array
    weight: Array

    @property
    def found(self) -> Array:
        return (self.point != ABSENT).any(axis=1)


_Cell = Callable[[Mask, Array, Array], Corners]


def choose_corners(mask: Mask, monitored: Array, epoch: Array, latitude_deg: Array, longitude_deg: Array) -> Corners:
    """The monitored corners of each pierce point's cell, or none. `epoch` is its row of `monitored`.

    If one of four corners is not monitored, the triangle of the other three may serve, but never a larger cell.
    """
    corners = choose_cells(mask, latitude_deg, longitude_deg)
    usable = np.pad(monitored, ((0, 0), (0, 1)))  # ABSENT reads the added column
    missing = ~usable[epoch[:, None], corners.point]
    rows = np.flatnonzero((missing & (corners.point != ABSENT)).any(axis=1))
    missing = missing[rows]
    weight = _without_corner(corners.weight[rows], missing)
    holds = (missing.sum(axis=1) == 1) & (weight.min(axis=1) > -1e-12) & (np.abs(latitude_deg[rows]) < 75)
    corners.point[rows] = np.where(missing | ~holds[:, None], ABSENT, corners.point[rows])
    corners.weight[rows] = np.where(holds[:, None], weight, 0)
    return corners


def choose_cells(mask: Mask, latitude_deg: Array, longitude_deg: Array) -> Corners:
    """The first cell or triangle of the mask that holds each pierce point, whether or not it is monitored."""
    chosen = Corners(np.full((len(latitude_deg), 4), ABSENT), np.zeros((len(latitude_deg), 4)))
    waiting = np.arange(len(latitude_deg))
    for from_deg, to_deg, cell, three_point in _choices():
        poleward_deg = np.abs(latitude_deg[waiting])
        tried = np.flatnonzero((poleward_deg >= from_deg) & (poleward_deg < to_deg))
        if not len(tried):
            continue
        rows = waiting[tried]
        corners = cell(mask, latitude_deg[rows], longitude_deg[rows])
        missing, weight = corners.point == ABSENT, corners.weight
        holds = np.count_nonzero(missing, axis=1) == int(three_point)
        if three_point:
            weight = _without_corner(weight, missing)
            holds &= weight.min(axis=1) > -1e-12
        chosen.point[rows[holds]], chosen.weight[rows[holds]] = corners.point[holds], weight[holds]
        waiting = np.delete(waiting, tried[holds])
    return chosen


def _choices() -> Iterator[tuple[float, float, _Cell, bool]]:
    """In order of preference: the band of latitude, the cell, and whether one corner is done without."""
    for three_point in (False, True):
        yield 0, 60, partial(_rectangle, (5, 5), (0, 0)), three_point
        yield 60, 75, partial(_rectangle, (5, 10), (0, 0)), three_point
    for three_point in (False, True):
        for shift_deg in _WIDE_SHIFTS_DEG:
            yield 0, 75, partial(_rectangle, (10, 10), shift_deg), three_point
    yield 75, 85, _below_cap, False
    yield 85, np.inf, _cap, False


def _bilinear(x: Array, y: Array) -> Array:
    return np.stack([(1 - x) * (1 - y), x * (1 - y), x * y, (1 - x) * y], axis=1)


def _without_corner(weight: Array, missing: Array) -> Array:
    """Bilinear weights become 1 - x - y, x and y from the right angle. Outside the triangle the first is negative."""
    lost = weight * missing
    return weight - lost + np.roll(lost, 1, axis=1) + np.roll(lost, -1, axis=1) - np.roll(lost, 2, axis=1)


def _interval(value_deg: Array, size_deg: float, origin_deg: Array | float) -> tuple[Array, Array]:
    """Its lower end as a column, and the share of it that lies below the value."""
    sizes = (value_deg - origin_deg) / size_deg
    count = np.floor(sizes)
    return (origin_deg + count * size_deg)[:, None], sizes - count


def _rectangle(
    size_deg: tuple[int, int], shift_deg: tuple[int, int], mask: Mask, latitude_deg: Array, longitude_deg: Array
) -> Corners:
    south_deg, y = _interval(latitude_deg, size_deg[0], shift_deg[0])
    west_deg, x = _interval(longitude_deg, size_deg[1], shift_deg[1])
    return Corners(mask.find(south_deg + size_deg[0] * _NORTH, west_deg + size_deg[1] * _EAST), _bilinear(x, y))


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
