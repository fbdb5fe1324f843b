"""Decorrelation: how the difference of vertical delay between pierce points grows with their distance."""

import math

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from iono_pipeline.analyses.containment import containment_product, containment_table, whole_if_possible
from iono_pipeline.analyses.decorrelation.kernel import count_pairs
from iono_pipeline.analyses.shape import Analysis, Block, Partial, Scope
from iono_pipeline.analyses.spatial import SPATIAL_COLUMNS, SpatialSettings, spatial_samples
from iono_pipeline.columns import starts
from iono_pipeline.gnss.geometry import unit_vectors
from iono_pipeline.gnss.time import iso_time
from iono_pipeline.stats.histogram import Histograms

PAIRS = ("all", "similar_look")
PERCENTS = (68, 95, 99, 99.9)


class DecorrelationSettings(SpatialSettings):
    bin_km: float = Field(100, ge=10, le=1000, description="Width of the distance bins.")
    max_distance_km: float = Field(3000, ge=100, le=5000, description="Pairs further apart are counted, not binned.")
    similar_look_deg: float = Field(15, gt=0, le=180, description="Most that elevation and azimuth may each differ.")


def _map(block: Block, settings: DecorrelationSettings) -> Partial:
    found = spatial_samples(block, settings)
    samples = found.samples
    direction = unit_vectors(samples.ipp_lat_deg, samples.ipp_lon_deg)
    points = np.array([*direction.T, samples.vertical_delay_m, samples.elevation_deg, samples.azimuth_deg])
    epoch_starts = np.append(np.flatnonzero(starts(samples.time_s)), len(samples))
    distances = math.ceil(settings.max_distance_km / settings.bin_km)
    bins_per_radian = block.shell_radius_km / settings.bin_km
    counts, maximum, worst = count_pairs(epoch_starts, points, bins_per_radian, distances, settings.similar_look_deg)

    origins = np.full(len(maximum), "", object)
    for row in np.flatnonzero(maximum >= 0):
        origins[row] = "\t".join([iso_time(samples.time_s[worst[row, 0]]), *map(found.describe, worst[row])])
    counts, maximum, origins = (
        array.reshape(2, distances + 1, *array.shape[1:]) for array in (counts, maximum, origins)
    )
    from_km = settings.bin_km * np.arange(distances)
    parts = [
        Histograms.from_grid([name], from_km, *(array[looks : looks + 1, :-1] for array in (counts, maximum, origins)))
        for name, looks in (("all", 0), ("all", 1), ("similar_look", 1))
    ]
    return Partial(Histograms.merge(parts), {**found.tallies, "pairs_too_far": int(counts[:, -1].sum())})


def _finish(partial: Partial, settings: DecorrelationSettings) -> xr.Dataset:
    product = containment_product(partial.histograms, "pairs", PAIRS, "distance_from_km", PERCENTS)
    return product.assign_coords(
        distance_to_km=(product["distance_from_km"] + settings.bin_km).assign_attrs(units="km")
    )


def decorrelation_table(product: xr.Dataset) -> pd.DataFrame:
    table = containment_table(product, PERCENTS)
    table.insert(2, "distance_to_km", whole_if_possible(table.pop("distance_to_km")))
    table["distance_from_km"] = whole_if_possible(table["distance_from_km"])
    table[["max_time", "max_first", "max_second"]] = [origin.split("\t", 2) for origin in table.pop("max_origin")]
    return table


def _headline(product: xr.Dataset) -> list[str]:
    table = decorrelation_table(product).query("pairs == 'all'")
    row = table.iloc[(table["distance_from_km"] - 500).abs().argmin()]
    return [
        f"vertical delay {row.distance_from_km:g} to {row.distance_to_km:g} km apart: "
        f"95% differ by at most {row.p95_m:.2f} m, largest {row.max_m:.2f} m"
    ]


DECORRELATION = Analysis(
    name="decorrelation",
    version=1,
    settings=DecorrelationSettings,
    scope=Scope.NETWORK_BLOCK,
    columns=SPATIAL_COLUMNS,
    map=_map,
    finish=_finish,
    tables={"decorrelation": decorrelation_table},
    headline=_headline,
    needs="two pierce points at one epoch, with a known level and bias",
    epoch_s=lambda settings: settings.epoch_s,
)
