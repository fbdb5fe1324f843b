"""Which receivers stand together."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from iono_pipeline.columns import Array
from iono_pipeline.truth.settings import VotingSettings


def linked_groups(positions: Array, radius: float) -> list[Array]:
    """The indices of each set of points that chains of steps within `radius` join."""
    pairs = KDTree(positions).query_pairs(radius, output_type="ndarray")
    count, label = connected_components(coo_array((np.ones(len(pairs)), pairs.T), shape=(len(positions),) * 2))
    return np.split(np.argsort(label, kind="stable"), np.cumsum(np.bincount(label, minlength=count))[:-1])


def group_stations(positions_m: Mapping[str, Array], settings: VotingSettings) -> dict[str, list[str]]:
    """The receivers of each station, which is named after its first one unless the settings say otherwise."""
    stations: dict[str, list[str]] = defaultdict(list)
    free = sorted(set(positions_m) - set(settings.stations))
    if free:
        for group in linked_groups(np.array([positions_m[name] for name in free]), settings.station_radius_m):
            stations[free[group[0]]] += [free[index] for index in group]
    for receiver in set(positions_m) & set(settings.stations):
        stations[settings.stations[receiver]].append(receiver)
    return {station: sorted(receivers) for station, receivers in sorted(stations.items())}
