"""Hold-out validation: each estimator's corrections against the delays at stations that it never saw."""

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from iono_pipeline.analyses.grid.network import Network
from iono_pipeline.analyses.grid.settings import GridSettings
from iono_pipeline.analyses.listing import as_table
from iono_pipeline.analyses.partial import Partial
from iono_pipeline.analyses.shape import Analysis, Block, Scope
from iono_pipeline.analyses.spatial import SPATIAL_COLUMNS
from iono_pipeline.analyses.validation.errors import count_errors, error_product
from iono_pipeline.columns import Array
from iono_pipeline.section import Section

NEEDS = (
    "three or more stations in range, with a known level, bias and direction of their samples, and for validation some "
    "at high elevation; with fewer stations, a withheld one is not monitored"
)
_BUILT = "samples_on_days_that_built_the_threat_table"


class ValidationSettings(Section):
    folds: int = Field(8, ge=2, le=1000, description="Stations are dealt into this many groups, each withheld in turn.")
    least_elevation_deg: float = Field(50, ge=0, lt=90, description="Withheld samples are compared above this.")


def unfit_to_test(network: Network, grid: GridSettings) -> dict[str, Array | bool]:
    """The reasons why a sample cannot stand for a user."""
    return {
        "samples_of_too_few_stations": network.station_count <= grid.least_stations,
        _BUILT: network.built_the_table,
        "samples_without_sight_line": ~network.soundings.has_sight_line,
    }


def nothing_tested(tallies: dict[str, int]) -> Partial:
    """If it is only for the threat table's sake, there is still a product, to say so."""
    return Partial(tallies=tallies, sums={(_BUILT,): tallies[_BUILT]})


def _map(block: Block, settings: ValidationSettings, grid: GridSettings) -> Partial:
    network = Network.of(block, grid, grid.margin_s(grid.every_estimator))
    low = network.soundings.elevation_deg < settings.least_elevation_deg
    tested, tallies = network.choose(unfit_to_test(network, grid) | {"samples_too_low_to_compare": low})
    if not tested.any():
        return nothing_tested(tallies)
    corrections = network.ground.hold_out(network.soundings, tested, grid.every_estimator, settings.folds)
    return count_errors(network, np.flatnonzero(tested), corrections, block).with_tallies(tallies)


def validation_table(product: xr.Dataset) -> pd.DataFrame:
    return as_table(product, "validation")


def why_nothing(product: xr.Dataset) -> str:
    """Why no withheld sample was corrected."""
    tallies = product.attrs["tallies"]
    if tallies.get(_BUILT) and not tallies["samples_used"]:
        return "not judged: every day here built the threat table"
    grid = GridSettings(**product.attrs["used_settings"]["grid"])
    return f"not monitored: the other stations gave no usable cell, whose corners need {grid.requirement}"


def validation_headline(product: xr.Dataset) -> list[str]:
    every = validation_table(product)
    table = every.query("samples > 0").sort_values("rms_m")
    if not len(table):
        if barred := every["do_not_use"].max():
            return [f"hold-out gave no correction: for {barred:,} samples the grid was not to be used"]
        if product.attrs["tallies"].get("samples_used") and not every["not_monitored"].any():
            return ["hold-out compared nothing: no withheld sample is high enough"]
        return [f"hold-out {why_nothing(product)}"]
    best, worst = table.iloc[0], table.iloc[-1]
    spread = f" to {worst.rms_m:.2f} m ({worst.estimator})" if len(table) > 1 else ""
    unbounded = f"up to {table['unbounded'].max():,}" if table["unbounded"].any() else "none"
    return [
        f"hold-out RMS {best.rms_m:.2f} m ({best.estimator}){spread}, against 0.60 m required; "
        f"{table['monitored'].min():.1%} monitored, {unbounded} of {best.samples:,} unbounded"
    ]


VALIDATION = Analysis(
    name="validation",
    version=1,
    settings=ValidationSettings,
    scope=Scope.NETWORK_BLOCK,
    columns=SPATIAL_COLUMNS,
    map=_map,
    finish=lambda partial, _, grid: error_product(partial, grid.every_estimator),
    tables={"validation": validation_table, "validation-extremes": lambda product: as_table(product, "extremes")},
    headline=validation_headline,
    needs=NEEDS,
    uses=("grid",),
    margin_s=lambda _, grid: grid.margin_s(grid.every_estimator),
    epoch_s=lambda _, grid: grid.interval_s,
    borrows=lambda _, grid: grid.loans,
    stratified=True,
)
