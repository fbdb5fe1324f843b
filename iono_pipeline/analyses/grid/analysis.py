"""The correction grid of the whole network through time, and how often each grid point is monitored."""

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.listing import as_table, as_variables, sums_of
from iono_pipeline.analyses.core.partial import Key, Partial
from iono_pipeline.analyses.core.shape import Analysis, Block, Scope
from iono_pipeline.analyses.core.spatial import SPATIAL_COLUMNS
from iono_pipeline.analyses.grid.detail import State, grid_detail
from iono_pipeline.analyses.grid.network import Network
from iono_pipeline.analyses.grid.settings import GridSettings
from iono_pipeline.sbas.message import GIVE_M
from iono_pipeline.vocabulary import ESTIMATOR_TITLES, in_sentence

_PLACE = ["latitude_deg", "longitude_deg"]
# Every place on Earth that is not in the table was out of reach all the time, so that state is what remains.
_COUNTED = {state.name.lower(): state for state in State if state is not State.OUT_OF_REACH}


def _map(block: Block, settings: GridSettings) -> Partial:
    estimators = settings.every_estimator
    network = Network.of(block, settings, settings.margin_s(estimators))
    used, tallies = network.choose({"samples_of_too_few_stations": network.station_count < settings.least_stations})
    if not used.any() or not len(mask := network.ground.mask(network.soundings)):
        return Partial(tallies=tallies)
    grids = network.ground.grids(network.soundings, mask, network.epochs_s, estimators)
    detail = grid_detail(network, mask, grids)
    shown = detail.isel(estimator=estimators.index(settings.user_estimator))
    state, give_m = shown["state"].values, GIVE_M[shown["give_indicator"].values]
    totals = {name: (state == counted).sum(axis=0) for name, counted in _COUNTED.items()}
    totals["give_cm"] = np.rint(100 * np.where(state == State.QUIET, give_m, 0)).sum(axis=0)
    sums: dict[Key, int] = {
        (int(mask.latitude_deg[point]), int(mask.longitude_deg[point]), name): int(by_point[point])
        for name, by_point in totals.items()
        for point in np.flatnonzero(by_point)
    }
    indicators = np.bincount(shown["give_indicator"].values[state == State.QUIET])
    sums |= {("give", indicator): int(count) for indicator, count in enumerate(indicators) if count}
    sums |= {("epochs",): len(state), ("disturbed",): int(grids.disturbed.sum())}
    return Partial(tallies=tallies, sums=sums, detail=detail)


def _finish(partial: Partial, settings: GridSettings) -> xr.Dataset:
    epochs = partial.sums["epochs",]
    counts = pd.Series({key: total for key, total in partial.sums.items() if len(key) == 3})
    table = counts.unstack(fill_value=0).reindex(columns=[*_COUNTED, "give_cm"], fill_value=0).rename_axis(_PLACE)
    table = table.assign(
        out_of_reach=epochs - table[list(_COUNTED)].sum(axis=1),
        mean_give_m=(table.pop("give_cm") / 100 / table["quiet"].where(table["quiet"] > 0)).round(3),
    )
    table.insert(0, "epochs", epochs)
    product = as_variables("monitoring", table.reset_index())
    if ("disturbed",) not in partial.sums:  # the partials of an earlier release
        return product
    gives = sums_of(partial, "give", ["indicator", "count"])
    middle = gives["indicator"][gives["count"].cumsum() >= gives["count"].sum() / 2]
    median_m = GIVE_M[middle.iloc[0]] if len(middle) else np.nan
    summary = {"disturbed_epochs": [partial.sums["disturbed",]], "median_give_m": [median_m]}
    return product.assign(as_variables("network", pd.DataFrame(summary)))


def monitoring_table(product: xr.Dataset) -> pd.DataFrame:
    return as_table(product, "monitoring")


def _headline(product: xr.Dataset) -> list[str]:
    table, settings = monitoring_table(product), GridSettings(**product.attrs["settings"])
    monitored = table[["quiet", "tripped", "do_not_use"]].sum(axis=1)
    if not monitored.any():
        return [f"the grid is not monitored: no grid point has {settings.requirement}"]
    median_m, storm = table["mean_give_m"].median(), ""
    if "network" in product.dims:
        network = as_table(product, "network").iloc[0]
        median_m = network.median_give_m
        storm = (
            "; the network counts as disturbed, or as not yet watched for long enough, at "
            f"{network.disturbed_epochs:,.0f} of {table['epochs'].max():,} epochs"
        )
    give = f"; elsewhere the median GIVE is {median_m:.1f} m" if table["quiet"].any() else ""
    return [
        f"correction grid ({in_sentence(ESTIMATOR_TITLES[settings.user_estimator])}; research only, not certified): "
        f"{monitored.sum() / table['epochs'].max():.0f} points monitored on average, "
        f"{1 - table['quiet'].sum() / monitored.sum():.1%} of them flagged as irregular or not to be used"
        f"{give}{storm}"
    ]


GRID = Analysis(
    name="grid",
    version=2,
    settings=GridSettings,
    scope=Scope.NETWORK_BLOCK,
    columns=SPATIAL_COLUMNS,
    map=_map,
    finish=_finish,
    tables={"monitoring": monitoring_table},
    headline=_headline,
    needs="two or more stations with a known level and bias at its epochs; with fewer it is not monitored",
    margin_s=lambda settings: settings.margin_s(settings.every_estimator),
    epoch_s=lambda settings: settings.interval_s,
    borrows=lambda settings: settings.borrowed_tables,
    oldest_partials=1,
)
