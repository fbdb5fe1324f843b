"""The Storms paper's GIVE study: the simulator's ionosphere and errors, along the run's lines of sight."""

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.listing import as_table, as_variables
from iono_pipeline.analyses.core.partial import Key, Partial
from iono_pipeline.analyses.core.shape import Analysis, Block, Scope
from iono_pipeline.analyses.core.spatial import SPATIAL_COLUMNS
from iono_pipeline.analyses.give_study.settings import GiveStudySettings
from iono_pipeline.analyses.grid.network import Network
from iono_pipeline.analyses.grid.settings import GridSettings
from iono_pipeline.sbas.coverage import Coverage
from iono_pipeline.sbas.residuals import RESIDUAL_INTERVAL_S
from iono_pipeline.simulation.give_study import UPDATE_S, study_give

# The paper's table 2: the average GIVE with the grid bias term, and without.
_PUBLISHED_M = {
    "none": (5.78, 5.32),
    "receiver": (5.75, 5.29),
    "inter_frequency": (5.77, 5.31),
    "multipath": (2.63, 2.38),
}
_VARIANTS, _TENTHS = ("with_bias", "without_bias"), 30
# The measured delays are not used, so no sample is too poor.
_SAMPLING = GridSettings(epoch_s=UPDATE_S, give="residual", max_sigma_m=1e9, max_bias_sigma_m=1e9)


def _map(block: Block, settings: GiveStudySettings) -> Partial:
    network = Network.of(block, _SAMPLING, UPDATE_S)
    blind = ~network.soundings.has_sight_line
    tested, tallies = network.choose({"samples_without_sight_line": blind})
    if not tested.any():
        return Partial(tallies=tallies)
    soundings, sums = network.soundings.take(~blind), dict[Key, int]()
    mask = network.ground.mask(soundings)
    study = study_give(soundings, mask, network.epochs_s, block.shell_radius_km, settings.seed)
    covered = network.ground.coverage(soundings, mask, network.epochs_s) == Coverage.MONITORED
    for source, found in study.removed.items():
        known = np.isfinite(found.give_m) & covered
        sums[source, "gives"] = int(known.sum())
        for variant, give_m in zip(_VARIANTS, (found.give_m + found.bias_m, found.give_m), strict=True):
            sums[source, variant, "mm"] = int(np.rint(1e3 * give_m[known]).sum())
            tenths = np.minimum(np.ceil(10 * study.error_m[known] / give_m[known]), _TENTHS).astype(int)
            sums |= {(source, variant, tenth): int(count) for tenth, count in enumerate(np.bincount(tenths)) if count}
    return Partial(tallies=tallies, sums=sums | {("epochs",): len(network.epochs_s)})


def _finish(partial: Partial, _: GiveStudySettings) -> xr.Dataset:
    """A `fraction` is the least tenth of the GIVE that bounds 99.9% of the grid's errors."""
    rows = []
    for source, published_m in _PUBLISHED_M.items():
        count = partial.sums[source, "gives"]
        row: dict[str, object] = {"removed": source, "gives": count}
        for variant, figure_m in zip(_VARIANTS, published_m, strict=True):
            within = np.cumsum([partial.sums.get((source, variant, tenth), 0) for tenth in range(_TENTHS + 1)])
            row[f"{variant}_m"] = round(partial.sums[source, variant, "mm"] / 1e3 / count, 3) if count else np.nan
            row[f"published_{variant}_m"] = figure_m
            row[f"{variant}_fraction"] = within.searchsorted(0.999 * count) / 10 if count else np.nan
        rows.append(row)
    return as_variables("study", pd.DataFrame(rows))


def study_table(product: xr.Dataset) -> pd.DataFrame:
    return as_table(product, "study")


def _headline(product: xr.Dataset) -> list[str]:
    table = study_table(product).set_index("removed")
    every, calm = table.loc["none"], table.loc["multipath"]
    if not every.gives:
        return ["simulated GIVE study: not monitored, as no grid point had enough stations and tracks around it"]
    return [
        f"simulated GIVE study: {every.with_bias_m:.2f} m on average, and {calm.with_bias_m:.2f} m without multipath "
        f"(published: {every.published_with_bias_m} and {calm.published_with_bias_m} m)"
    ]


GIVE_STUDY = Analysis(
    name="give_study",
    version=2,
    settings=GiveStudySettings,
    scope=Scope.NETWORK_BLOCK,
    columns=SPATIAL_COLUMNS,
    map=_map,
    finish=_finish,
    tables={"give-study": study_table},
    headline=_headline,
    needs="lines of sight at multiples of five minutes",
    margin_s=lambda _: UPDATE_S,
    epoch_s=lambda _: RESIDUAL_INTERVAL_S,
    opt_in="it simulates its delays",
    pooled=False,
    synthetic=True,
    oldest_partials=1,
)
