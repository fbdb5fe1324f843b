"""The ways of choosing which pierce points to withhold."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.sbas.coverage import great_circles_km
from iono_pipeline.sbas.deprivation import Cases, Scene
from iono_pipeline.sbas.neighbourhoods import batches, nearest_points
from iono_pipeline.sbas.planes import PARAMETERS, chi_square_shares, fit_planes


def single_stations(scene: Scene) -> Iterator[Cases]:
    """All that one station measured. A dense network has many such cases, so they come in batches."""
    point, sounding = np.nonzero(scene.serves)
    point, station = np.unique([point, scene.soundings.station[sounding]], axis=1)
    for batch in batches(len(point)):
        yield Cases(point[batch], scene.soundings.station == station[batch, None])


def rings(scene: Scene, edges_km: Sequence[float]) -> Cases:
    """The disc inside each edge around the grid point, and the ring between each two neighbouring edges."""
    spans_km = [*((0.0, outer) for outer in edges_km), *pairwise(edges_km)]
    return _for_each_point([(scene.distance_km >= inner) & (scene.distance_km < outer) for inner, outer in spans_km])


def sectors(scene: Scene, directions: int) -> Cases:
    """The quarter and the half of the sky that face each of so many directions from the grid point."""
    east_km, north_km = scene.around.east_km, scene.around.north_km
    length_km, headings = np.hypot(east_km, north_km), 2 * np.pi * np.arange(directions) / directions
    ahead_km = [east_km * np.sin(heading) + north_km * np.cos(heading) for heading in headings]
    return _for_each_point([forward_km > cosine * length_km for cosine in (np.sqrt(0.5), 0) for forward_km in ahead_km])


def malicious(scene: Scene, most_removed: int) -> Iterator[Cases]:
    """Take away, one after another, the point of each fit that most lowers its chi-square.

    One search takes points above the plane and another those below, so as to hide an enhancement or a depletion.
    Each step is a case, since a feature may be hidden before the last.
    """
    cases = _for_each_point([np.zeros_like(scene.serves)] * 2)
    sign = np.repeat([1, -1], len(scene.points))[:, None]
    for _ in range(most_removed):
        distance_km = scene.remaining_km(cases)
        enough = (distance_km <= scene.settings.radius_km).sum(axis=1) > PARAMETERS
        cases, sign, rows = cases.take(enough), sign[enough], nearest_points(distance_km[enough], scene.settings)
        near = scene.neighbourhoods(cases.point, rows)
        shares = sign * chi_square_shares(near, fit_planes(near, scene.settings), scene.settings)
        each = np.arange(len(cases))
        cases.withheld[each, rows[each, np.where(near.present, shares, -np.inf).argmax(axis=1)]] = True
        yield cases


def sparse_network(scene: Scene, kept: Array) -> Cases:
    """All but the `kept` stations, so that the dense network is the truth for the sparse one."""
    return _for_each_point([np.broadcast_to(~np.isin(scene.soundings.station, kept), scene.serves.shape)])


def thinned(sites: Array, spacing_km: float, radius_km: float) -> Array:
    """The places of those unit vectors that remain when each, in order, drops the later ones within the spacing."""
    close, kept = great_circles_km(sites, sites, radius_km) < spacing_km, list[int]()
    for place in range(len(sites)):
        if not close[place, kept].any():
            kept.append(place)
    return np.array(kept, int)


def _for_each_point(withheld: Sequence[Array]) -> Cases:
    return Cases(np.tile(np.arange(len(withheld[0])), len(withheld)), np.vstack(withheld))
