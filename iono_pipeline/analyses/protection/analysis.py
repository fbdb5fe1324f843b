"""The user's view: position errors against protection levels at withheld stations, and availability."""

import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.claims import Claim, Quantity, Reference
from iono_pipeline.analyses.core.listing import as_table, as_variables
from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.core.shape import Analysis, Block, Scope
from iono_pipeline.analyses.core.spatial import SPATIAL_COLUMNS
from iono_pipeline.analyses.core.strata import ALL_STATIONS
from iono_pipeline.analyses.grid.network import Network
from iono_pipeline.analyses.grid.settings import GridSettings
from iono_pipeline.analyses.grid.withheld import withheld_users
from iono_pipeline.analyses.protection.fixes import count_fixes, fix_product
from iono_pipeline.analyses.protection.region import availability_listing, count_availability
from iono_pipeline.analyses.protection.settings import ProtectionSettings
from iono_pipeline.analyses.validation.analysis import NEEDS
from iono_pipeline.analyses.validation.findings import GRID_TOPIC, why_nothing
from iono_pipeline.analyses.validation.settings import ValidationSettings
from iono_pipeline.section import Section


def _map(block: Block, settings: ProtectionSettings, validation: ValidationSettings, grid: GridSettings) -> Partial:
    estimator, sigma_m, parts = grid.user_estimator, settings.clock_orbit_sigma_m, []
    network = Network.of(block, grid, grid.user_margin_s([estimator]))
    for users in withheld_users(block, network, grid, [estimator], validation.folds, need_azimuth=True):
        part = count_fixes(users, estimator, sigma_m) if len(users.rows) else users.nothing_tested()
        parts.append(part.with_tallies(users.tallies))
    if any(part.tallies["samples_used"] for part in parts):
        parts.append(count_availability(network, estimator, settings.map_every_s, sigma_m))
    return Partial.merge(parts)


def _finish(partial: Partial, *_: Section) -> xr.Dataset:
    return fix_product(partial).assign(as_variables("availability", availability_listing(partial)))


def protection_table(product: xr.Dataset) -> pd.DataFrame:
    return as_table(product, "protection")


def _pooled_row(product: xr.Dataset) -> pd.Series:
    table = protection_table(product)
    return table[(table["station"] == ALL_STATIONS) & (table["service"] == "lpv_200")].iloc[0]


def _why_no_position(product: xr.Dataset) -> str:
    needed = GridSettings(**product.attrs["used_settings"]["grid"]).requirement
    lacking = f"none has four corrected satellites at once (a grid point is not monitored without {needed})"
    return f"withheld stations have no position: {lacking if _pooled_row(product).epochs else why_nothing(product)}"


def _claims(product: xr.Dataset) -> list[Claim]:
    row, required = _pooled_row(product), Reference(0, "required: every position error within its protection level")
    if row.no_solution == row.epochs:
        return [Claim("grid_misleading", "epochs", reference=required, note=_why_no_position(product))]
    note = (
        f"of {row.epochs - row.no_solution:,} positions of withheld stations, with LPV-200 available in "
        f"{row.epochs - row.unavailable:,}; {row.no_solution:,} more epochs had no solution; only the ionosphere's "
        "error is measured, while the protection levels allow for the others too"
    )
    origin = f"of {row.epochs - row.no_solution:,} positions of withheld stations"
    return [Claim("grid_misleading", "epochs", float(row.misleading), reference=required, note=note, origin=origin)]


def protection_headline(product: xr.Dataset) -> list[str]:
    row = _pooled_row(product)
    if row.no_solution == row.epochs:
        return [_why_no_position(product)]
    return [
        f"withheld stations have LPV-200 in {row.availability:.1%} of {row.epochs:,} epochs; in {row.misleading:,} "
        f"the position error exceeds its protection level, and in {row.with_unbounded_range:,} a range error "
        "exceeds its bound (only the ionosphere's error is measured)"
    ]


PROTECTION = Analysis(
    name="protection",
    version=2,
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
    margin_s=lambda _, __, grid: grid.user_margin_s([grid.user_estimator]),
    borrows=lambda _, __, grid: grid.borrowed_tables,
    oldest_partials=1,
    claims=_claims,
    quantities=(
        Quantity(
            "grid_misleading", "epochs", title="SBAS grid: positions beyond their protection level", topic=GRID_TOPIC
        ),
    ),
)
