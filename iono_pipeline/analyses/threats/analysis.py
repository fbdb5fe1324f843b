"""The undersampled threat model, by data deprivation."""

import xarray as xr

from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.core.shape import Analysis, Block, Scope
from iono_pipeline.analyses.core.spatial import SPATIAL_COLUMNS
from iono_pipeline.analyses.grid.network import Network
from iono_pipeline.analyses.grid.settings import GridSettings
from iono_pipeline.analyses.threats.search import search
from iono_pipeline.analyses.threats.settings import SCHEMES, ThreatSettings
from iono_pipeline.analyses.threats.tables import deprivation_table, threat_product, threat_table
from iono_pipeline.sbas.threats import threat_rows


def _map(block: Block, settings: ThreatSettings, grid: GridSettings) -> Partial:
    network = Network.of(block, grid)
    return search(network, settings).with_tallies(network.tallies)


def _finish(partial: Partial, settings: ThreatSettings, grid: GridSettings) -> xr.Dataset:
    return threat_product(partial, threat_rows(grid.radius_km), [name for name in SCHEMES if name in settings.schemes])


def _headline(product: xr.Dataset) -> list[str]:
    table = deprivation_table(product)
    trials, worst = table["quiet"].sum(), table.iloc[table["sigma_m"].argmax()]
    if not trials:
        grid = GridSettings(**product.attrs["used_settings"]["grid"])
        return [
            f"the threat table is empty: with data withheld, no grid point had a quiet detector and {grid.requirement}"
        ]
    found = f"no undersampled threat: the GIVE covered all {trials:,} fits with withheld data and a quiet detector"
    if worst.sigma_m:
        found = (
            f"undersampling needs up to {worst.sigma_m:.2f} m more sigma in {table['threats'].sum():,} of {trials:,} "
            f"fits with withheld data (an error of {abs(worst.error_m):.1f} m, "
            f"{worst.station} {worst.satellite} at {worst.time})"
        )
    return [found, _extent(product)]


def _extent(product: xr.Dataset) -> str:
    """How much of the tables was tried."""
    table = threat_table(product)
    untested = f"{(table['trials'] == 0).sum()} of the threat table's {len(table)} cells are untested"
    if "quiet_trials" not in table:
        return f"{untested}; it is of an earlier release, and serves quiet and disturbed times alike"
    if not table["quiet_trials"].any():
        return f"{untested}; the network was disturbed throughout, so the table for quiet times is untested"
    return (
        f"{untested}; {table['quiet_trials'].sum():,} fits fell in quiet times, and need up to "
        f"{table['quiet_sigma_m'].max():.2f} m"
    )


THREATS = Analysis(
    name="threats",
    version=2,
    settings=ThreatSettings,
    scope=Scope.NETWORK_BLOCK,
    columns=SPATIAL_COLUMNS,
    map=_map,
    finish=_finish,
    tables={"threats": threat_table, "deprivation": deprivation_table},
    headline=_headline,
    needs="pierce points at the grid's epochs, with a known level and bias",
    uses=("grid",),
    margin_s=lambda _, grid: grid.storm_margin_s,
    epoch_s=lambda _, grid: grid.epoch_s,
    borrows=lambda _, grid: grid.borrowed_model,
    opt_in="data deprivation refits each grid point dozens of times",
    oldest_partials=1,
)
