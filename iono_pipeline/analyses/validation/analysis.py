"""Hold-out validation: each estimator's corrections against the delays at stations that it never saw."""

from dataclasses import replace

import xarray as xr

from iono_pipeline.analyses.core.listing import as_table
from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.core.shape import Analysis, Block, Scope
from iono_pipeline.analyses.core.spatial import SPATIAL_COLUMNS
from iono_pipeline.analyses.grid.network import Network
from iono_pipeline.analyses.grid.settings import GridSettings
from iono_pipeline.analyses.grid.withheld import withheld_users
from iono_pipeline.analyses.validation.delays import compared_delays, count_delays, delays_listing, thinned
from iono_pipeline.analyses.validation.errors import count_errors, error_product, validation_table
from iono_pipeline.analyses.validation.findings import QUANTITIES, validation_claims, validation_headline
from iono_pipeline.analyses.validation.settings import ValidationSettings

NEEDS = (
    "three or more stations in range, with a known level, bias and direction of their samples; with fewer stations, "
    "a withheld one is not monitored"
)


def _map(block: Block, settings: ValidationSettings, grid: GridSettings) -> Partial:
    estimators, parts, kept = grid.every_estimator, [], []
    network = Network.of(block, grid, grid.user_margin_s(estimators))
    for users in withheld_users(block, network, grid, estimators, settings.folds):
        if not len(users.rows):
            parts.append(users.nothing_tested().with_tallies(users.tallies))
            continue
        parts.append(count_errors(users, settings.least_elevation_deg).with_tallies(users.tallies))
        parts.append(count_delays(users, grid.user_estimator, settings.least_elevation_deg))
        kept.append(compared_delays(users, grid.user_estimator, settings.least_elevation_deg))
    return replace(Partial.merge(parts), detail=thinned(kept))


def _finish(partial: Partial, _: ValidationSettings, grid: GridSettings) -> xr.Dataset:
    return error_product(partial, grid.every_estimator).assign(delays_listing(partial))


VALIDATION = Analysis(
    name="validation",
    version=3,
    settings=ValidationSettings,
    scope=Scope.NETWORK_BLOCK,
    columns=SPATIAL_COLUMNS,
    map=_map,
    finish=_finish,
    tables={"validation": validation_table, "validation-extremes": lambda product: as_table(product, "extremes")},
    headline=validation_headline,
    needs=NEEDS,
    uses=("grid",),
    margin_s=lambda _, grid: grid.user_margin_s(grid.every_estimator),
    borrows=lambda _, grid: grid.borrowed_tables,
    stratified=True,
    oldest_partials=1,
    claims=validation_claims,
    quantities=QUANTITIES,
)
