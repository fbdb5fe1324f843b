"""Counting the distinct stations at each horizon, since stations with different intervals share only some."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from iono_pipeline.analyses.core.partial import Key, Partial
from iono_pipeline.columns import Array

# A key of `Partial.sums` that begins with this goes on: a station, some groups, and the horizons at which it has
# samples in all of them. One key for each histogram would be simpler, and 35 to 200 times as many.
PRESENT = "station present"


def with_station(partial: Partial, station: str) -> Partial:
    """The partial of one station, with a record of the histograms that it fills, in each stratum too."""
    horizons_s = defaultdict(list)
    for group, horizon_s in partial.histograms.labels:
        horizons_s[group].append(repr(float(horizon_s)))
    groups = defaultdict(list)
    for group, filled in horizons_s.items():
        groups[" ".join(filled)].append(group)
    present: dict[Key, int] = {(PRESENT, station, "\t".join(names), filled): 1 for filled, names in groups.items()}
    strata = {name: with_station(stratum, station) for name, stratum in partial.strata.items()}
    return replace(partial, sums={**partial.sums, **present}, strata=strata)


def stations_by_histogram(sums: Mapping[Key, int]) -> dict[tuple[str, float], set[str]]:
    """The stations that have samples, by group and horizon. The partials of an earlier release record none."""
    stations = defaultdict(set)
    for key in sums:
        if key[0] == PRESENT:
            station, groups, horizons_s = map(str, key[1:])
            for group in groups.split("\t"):
                for horizon_s in horizons_s.split():
                    stations[group, float(horizon_s)].add(station)
    return dict(stations)


def station_counts(sums: Mapping[Key, int], groups: Array, horizons_s: Array) -> Array:
    """How many stations have samples in each histogram. The two arrays that name those are broadcast together."""
    stations = stations_by_histogram(sums)
    labels = np.broadcast(groups, horizons_s)
    return np.array([len(stations.get((group, horizon_s), ())) for group, horizon_s in labels]).reshape(labels.shape)


def headline_horizon_s(table: pd.DataFrame, wanted_s: float = 30) -> float:
    """The horizon nearest to the wanted one, among those with the most stations, where the table counts them."""
    if "stations" in table and table["stations"].notna().any():
        table = table[table["stations"] == table["stations"].max()]
    return table["horizon_s"].iloc[(table["horizon_s"] - wanted_s).abs().argmin()]
