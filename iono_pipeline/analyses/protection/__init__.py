"""The user's view: position errors against protection levels at withheld stations, and availability."""

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from iono_pipeline.analyses.grid.network import Network
from iono_pipeline.analyses.grid.settings import GridSettings
from iono_pipeline.analyses.listing import as_table, as_variables
from iono_pipeline.analyses.partial import Partial
from iono_pipeline.analyses.protection.fixes import count_fixes, fix_product
from iono_pipeline.analyses.protection.region import availability_listing, count_availability
from iono_pipeline.analyses.shape import Analysis, Block, Scope
from iono_pipeline.analyses.spatial import SPATIAL_COLUMNS
from iono_pipeline.analyses.strata import ALL_STATIONS
from iono_pipeline.analyses.validation import NEEDS, ValidationSettings, nothing_tested, unfit_to_test, why_nothing
from iono_pipeline.columns import Array
from iono_pipeline.section import Section


class ProtectionSettings(Section):
    clock_orbit_sigma_m: float = Field(
        0.5, ge=0, le=50, description="Assumed sigma of a range after the clock and orbit corrections."
    )
    map_every_s: int = Field(900, ge=30, le=86_400, description="Availability is mapped at epochs that are multiples.")


def unfit_for_a_fix(network: Network, grid: GridSettings) -> dict[str, Array | bool]:
    return unfit_to_test(network, grid) | {"samples_without_azimuth": np.isnan(network.soundings.azimuth_deg)}


def _map(block: Block, settings: ProtectionSettings, validation: ValidationSettings, grid: GridSettings) -> Partial:
    estimator = grid.user_estimator
    network = Network.of(block, grid, grid.margin_s([estimator]))
    tested, tallies = network.choose(unfit_for_a_fix(network, grid))
    if not tested.any():
        return nothing_tested(tallies)
    corrections = network.ground.hold_out(network.soundings, tested, [estimator], validation.folds)[estimator]
    fixes = count_fixes(network, np.flatnonzero(tested), corrections, settings.clock_orbit_sigma_m)
    region = count_availability(network, estimator, settings.map_every_s, settings.clock_orbit_sigma_m)
    return Partial.merge([fixes, region]).with_tallies(tallies)


def _finish(partial: Partial, *_: Section) -> xr.Dataset:
    return fix_product(partial).assign(as_variables("availability", availability_listing(partial)))


def protection_table(product: xr.Dataset) -> pd.DataFrame:
    return as_table(product, "protection")


def protection_headline(product: xr.Dataset) -> list[str]:
    table = protection_table(product)
    row = table[(table["station"] == ALL_STATIONS) & (table["service"] == "lpv_200")].iloc[0]
    if row.no_solution == row.epochs:
        needed = GridSettings(**product.attrs["used_settings"]["grid"]).requirement
        lacking = f"none has four corrected satellites at once (a grid point is not monitored without {needed})"
        return [f"withheld stations have no position: {lacking if row.epochs else why_nothing(product)}"]
    return [
        f"withheld stations have LPV-200 in {row.availability:.1%} of {row.epochs:,} epochs; {row.misleading:,} are "
        f"misleading and {row.with_unbounded_range:,} have an unbounded range (only the ionosphere's error is measured)"
    ]


PROTECTION = Analysis(
    name="protection",
    version=1,
    settings=ProtectionSettings,
    scope=Scope.NETWORK_BLOCK,
    columns=SPATIAL_COLUMNS,
    map=_map,
    finish=_finish,
    tables={
        "protection": protection_table,
        "position-errors": lambda product: as_table(product, "positions"),
        "availability": lambda product: as_table(product, "availability"),
    },
    headline=protection_headline,
    needs=NEEDS,
    uses=("validation", "grid"),
    margin_s=lambda _, __, grid: grid.margin_s([grid.user_estimator]),
    epoch_s=lambda _, __, grid: grid.interval_s,
    borrows=lambda _, __, grid: grid.loans,
)
