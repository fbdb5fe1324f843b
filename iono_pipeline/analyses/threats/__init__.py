"""The undersampled threat model, by data deprivation."""

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.grid.network import Network
from iono_pipeline.analyses.grid.settings import GridSettings
from iono_pipeline.analyses.listing import as_table, as_variables, sums_of
from iono_pipeline.analyses.partial import Partial
from iono_pipeline.analyses.shape import Analysis, Block, Scope
from iono_pipeline.analyses.spatial import SPATIAL_COLUMNS
from iono_pipeline.analyses.threats.search import SCHEMES, ThreatSettings, search
from iono_pipeline.columns import Array
from iono_pipeline.sbas.threats import OFFSETS, RADIUS_STEP_KM, governing_cells, threat_rows

_NUMBERS, _TEXTS = ["error_m", "igp_lat_deg", "igp_lon_deg"], ["station", "satellite", "time", "source"]
_OUTCOMES = ["quiet", "threats", "tripped", "not_monitored"]


def _map(block: Block, settings: ThreatSettings, grid: GridSettings) -> Partial:
    network = Network.of(block, grid)
    return search(network, settings).with_tallies(network.tallies)


def _sigma_m(variance_m2: pd.Series) -> Array:
    """Rounded up to a tenth of a millimetre."""
    return np.ceil(1e4 * np.sqrt(np.maximum(np.nan_to_num(variance_m2.to_numpy(float)), 0))) / 1e4


def _worst_by(worst: pd.DataFrame, column: str, labels: Array | list[str]) -> pd.DataFrame:
    ordered = worst.sort_values("variance_m2", ascending=False, kind="stable")
    return ordered.drop_duplicates(column).set_index(column).reindex(labels).reset_index()


def _traced(cases: pd.DataFrame, texts: list[str]) -> dict[str, Array]:
    numbers = {name: cases[name].to_numpy(float) for name in _NUMBERS}
    return numbers | {name: cases[name].astype(object).fillna("").to_numpy(object) for name in texts}


def _finish(partial: Partial, settings: ThreatSettings, grid: GridSettings) -> xr.Dataset:
    blank = pd.DataFrame(columns=["cell", "scheme", "variance_m2", *_NUMBERS, *_TEXTS])
    worst = partial.leaders["worst"].rows if partial.leaders else blank
    cells = np.arange(threat_rows(grid.radius_km) * OFFSETS)
    own, (row, column) = _worst_by(worst, "cell", cells), np.divmod(cells, OFFSETS)
    threat_m2 = np.nan_to_num(own["variance_m2"].to_numpy(float), nan=-np.inf)
    governing = own.iloc[governing_cells(threat_m2.reshape(-1, OFFSETS)).ravel()]
    trials = sums_of(partial, "cell", ["cell", "trials"]).set_index("cell")["trials"]
    table = {
        "radius_from_km": row * RADIUS_STEP_KM,
        "radius_to_km": (row + 1) * RADIUS_STEP_KM,
        "offset_from": column / OFFSETS,
        "offset_to": (column + 1) / OFFSETS,
        "sigma_m": _sigma_m(governing["variance_m2"]),
        "own_sigma_m": _sigma_m(own["variance_m2"]),
        "trials": trials.reindex(cells, fill_value=0).to_numpy(int),
        **_traced(governing, ["scheme", *_TEXTS]),
    }
    names: list[str] = [name for name in SCHEMES if name in settings.schemes]
    by_scheme = _worst_by(worst, "scheme", names)
    counts = {kind: [partial.sums.get(("scheme", name, kind), 0) for name in names] for kind in _OUTCOMES}
    deprivation = {
        "scheme": names,
        **counts,
        "sigma_m": _sigma_m(by_scheme["variance_m2"]),
        **_traced(by_scheme, _TEXTS),
    }
    return as_variables("threats", pd.DataFrame(table)).assign(as_variables("deprivation", pd.DataFrame(deprivation)))


def threat_table(product: xr.Dataset) -> pd.DataFrame:
    return as_table(product, "threats")


def deprivation_table(product: xr.Dataset) -> pd.DataFrame:
    return as_table(product, "deprivation")


def _headline(product: xr.Dataset) -> list[str]:
    table = deprivation_table(product)
    trials, worst = table["quiet"].sum(), table.iloc[table["sigma_m"].argmax()]
    if not trials:
        grid = GridSettings(**product.attrs["used_settings"]["grid"])
        return [f"the threat table is empty: no deprived grid point had a quiet detector and {grid.requirement}"]
    if not worst.sigma_m:
        return [f"no undersampled threat: the covariance GIVE covered all {trials:,} deprived fits that were quiet"]
    return [
        f"undersampling needs up to {worst.sigma_m:.2f} m more sigma in {table['threats'].sum():,} of {trials:,} "
        f"deprived fits (an error of {abs(worst.error_m):.1f} m, {worst.station} {worst.satellite} at {worst.time})"
    ]


THREATS = Analysis(
    name="threats",
    version=1,
    settings=ThreatSettings,
    scope=Scope.NETWORK_BLOCK,
    columns=SPATIAL_COLUMNS,
    map=_map,
    finish=_finish,
    tables={"threats": threat_table, "deprivation": deprivation_table},
    headline=_headline,
    needs="pierce points at the grid's epochs, with a known level and bias",
    uses=("grid",),
    epoch_s=lambda _, grid: grid.epoch_s,
    borrows=lambda _, grid: grid.model_loans,
    opt_in="data deprivation refits each grid point dozens of times",
)
