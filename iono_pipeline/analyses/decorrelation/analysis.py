"""Decorrelation: how the difference of vertical delay between pierce points grows with their distance."""

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.claims import Claim
from iono_pipeline.analyses.core.containment import (
    containment_product,
    containment_table,
    spelled_out,
    whole_if_possible,
)
from iono_pipeline.analyses.core.listing import as_table, as_variables, once_per_product
from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.core.shape import Analysis, Block, Scope
from iono_pipeline.analyses.core.spatial import PAIR_ORIGIN, SPATIAL_COLUMNS, pair_end, spatial_samples
from iono_pipeline.analyses.core.strata import STATION
from iono_pipeline.analyses.decorrelation.fit import SIGMAS, affine_fit, with_sigmas
from iono_pipeline.analyses.decorrelation.overbound import QUANTITIES, overbound_claims, overbounding_lines
from iono_pipeline.analyses.decorrelation.pairs import PAIRS, Pairing
from iono_pipeline.analyses.decorrelation.settings import DecorrelationSettings
from iono_pipeline.analyses.decorrelation.worst import distinct_pairs, slot_leaders

PERCENTS = tuple(SIGMAS)


def _map(block: Block, settings: DecorrelationSettings) -> Partial:
    """A pair lies in a stratum when both of its samples do."""
    found = spatial_samples(block, settings)
    pairing = Pairing(
        found, block.shell_radius_km, settings.bin_km, settings.max_distance_km, settings.similar_look_deg
    )
    pooled, *by_stratum = pairing.by_stratum(found.cells)
    strata = {name: pairing.histograms(pairs) for name, pairs in zip(found.cells.names, by_stratum, strict=True)}
    if block.strata.by_station:
        for station, pairs in pairing.by_station():
            strata[STATION + found.stations[station].station] = pairing.histograms(pairs)
    return Partial(
        pairing.histograms(pooled),
        {**found.tallies, "pairs_too_far": pairing.pairs - int(pooled.counts.sum())},
        leaders={"worst": slot_leaders(found, pairing.from_km, pooled)},
        strata={name: Partial(histograms) for name, histograms in strata.items() if len(histograms)},
    )


def _finish(partial: Partial, settings: DecorrelationSettings) -> xr.Dataset:
    product = containment_product(partial, "pairs", PAIRS, "distance_from_km", PERCENTS)
    to_km = (product["distance_from_km"] + settings.bin_km).assign_attrs(units="km")
    worst = as_variables("worst", distinct_pairs(partial.leaders["worst"])) if partial.leaders else {}
    return product.assign_coords(distance_to_km=to_km).assign(worst)


@once_per_product
def decorrelation_table(product: xr.Dataset) -> pd.DataFrame:
    table = spelled_out(containment_table(product, PERCENTS), PAIR_ORIGIN)
    return with_sigmas(
        table.assign(**{end: whole_if_possible(table[end]) for end in ("distance_from_km", "distance_to_km")})
    )


@once_per_product
def fit_table(product: xr.Dataset) -> pd.DataFrame:
    settings = DecorrelationSettings(**product.attrs["settings"])
    table, reach_km = decorrelation_table(product), settings.max_fit_distance_km
    return affine_fit(table, reach_km).merge(overbounding_lines(table, reach_km), "left", "pairs")


def _claims(product: xr.Dataset) -> list[Claim]:
    return overbound_claims(fit_table(product).iloc[0], product.attrs["tallies"])


def _worst_table(product: xr.Dataset) -> pd.DataFrame:
    """Strata, and the products of earlier releases, have only the maxima of the main table."""
    if "worst" in product.dims:
        return as_table(product, "worst")
    table = decorrelation_table(product).query("pairs == 'all'").reset_index(drop=True)
    columns = {"distance_from_km": table["distance_from_km"], "rank": 1, "difference_m": table["max_m"]}
    columns["time"] = table["max_time"]
    for end in ("first", "second"):
        columns |= dict(pair_end(table[f"max_{end}"]).add_prefix(f"{end}_").items())
    return pd.DataFrame(columns)


def _headline(product: xr.Dataset) -> list[str]:
    table, fit = decorrelation_table(product).query("pairs == 'all'"), fit_table(product).iloc[0]
    row = table.iloc[(table["distance_from_km"] - 500).abs().argmin()]
    lines = [
        f"vertical delays {row.distance_from_km:g} to {row.distance_to_km:g} km apart: "
        f"95% differ by at most {row.p95_m:.2f} m, largest {row.max_m:.2f} m"
    ]
    if np.isfinite(fit.overbound_intercept_m):
        intercept_m, slope = (
            np.ceil(np.round([100 * fit.overbound_intercept_m, 100 * fit.overbound_slope_m_per_1000km], 6)) / 100
        )
        lines.append(
            f"the difference of two vertical delays is overbounded by a sigma of {intercept_m:.2f} m "
            f"plus {slope:.2f} m for each 1000 km between them, up to {fit.overbound_to_km:g} km"
        )
    return lines


DECORRELATION = Analysis(
    name="decorrelation",
    version=2,
    settings=DecorrelationSettings,
    scope=Scope.NETWORK_BLOCK,
    columns=SPATIAL_COLUMNS,
    map=_map,
    finish=_finish,
    tables={"decorrelation": decorrelation_table, "decorrelation-fit": fit_table, "worst-pairs": _worst_table},
    headline=_headline,
    needs="two pierce points at one epoch, with a known level and bias",
    epoch_s=lambda settings: settings.epoch_s,
    stratified=True,
    claims=_claims,
    quantities=QUANTITIES,
)
