"""The threat tables and the summary of the schemes, from each cell's worst cases."""

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.listing import as_table, as_variables, sums_of
from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.threats.search import DISTURBED_EPOCHS
from iono_pipeline.columns import Array
from iono_pipeline.sbas.threats import OFFSETS, RADIUS_STEP_KM, governing_cells

_NUMBERS, _TEXTS = ["error_m", "igp_lat_deg", "igp_lon_deg"], ["station", "satellite", "time", "source"]
_OUTCOMES = ["quiet", "threats", "tripped", "not_monitored"]
QUIET = "quiet_"


def threat_product(partial: Partial, rows: int, schemes: list[str]) -> xr.Dataset:
    """The listings `threats` and `deprivation`.

    The table for disturbed times holds every trial, so it is never below the one for quiet times, whose columns
    begin with `quiet_`. The partials of an earlier release have no storm state, and give their table as it was.
    """
    blank = pd.DataFrame(columns=["cell", "scheme", "in_quiet_time", "variance_m2", *_NUMBERS, *_TEXTS])
    worst = partial.leaders["worst"].rows if partial.leaders else blank
    cells = np.arange(rows * OFFSETS)
    row, column = np.divmod(cells, OFFSETS)
    table = pd.DataFrame(
        {
            "radius_from_km": row * RADIUS_STEP_KM,
            "radius_to_km": (row + 1) * RADIUS_STEP_KM,
            "offset_from": column / OFFSETS,
            "offset_to": (column + 1) / OFFSETS,
        }
    )
    every = _cells(worst, _trials(partial, "cell", cells))
    if DISTURBED_EPOCHS in partial.sums:
        quiet = _cells(worst[worst["in_quiet_time"].astype(bool)], _trials(partial, "quiet_cell", cells))
        table = table.join([_untested_blank(every), _untested_blank(quiet).add_prefix(QUIET)])
    else:
        table = table.join(every)
    by_scheme = _worst_by(worst, "scheme", schemes)
    deprivation = {
        "scheme": schemes,
        **{kind: [partial.sums.get(("scheme", name, kind), 0) for name in schemes] for kind in _OUTCOMES},
        "sigma_m": _sigma_m(by_scheme["variance_m2"]),
        **_traced(by_scheme, _TEXTS),
    }
    return as_variables("threats", table).assign(as_variables("deprivation", pd.DataFrame(deprivation)))


def threat_table(product: xr.Dataset) -> pd.DataFrame:
    return as_table(product, "threats")


def deprivation_table(product: xr.Dataset) -> pd.DataFrame:
    return as_table(product, "deprivation")


def _trials(partial: Partial, kind: str, cells: Array) -> Array:
    return sums_of(partial, kind, ["cell", "trials"]).set_index("cell")["trials"].reindex(cells, fill_value=0).values


def _cells(worst: pd.DataFrame, trials: Array) -> pd.DataFrame:
    """Each cell's own threat, the one that governs it, and the case behind the latter."""
    in_cell = _worst_by(worst, "cell", np.arange(len(trials)))
    threat_m2 = np.nan_to_num(in_cell["variance_m2"].to_numpy(float), nan=-np.inf)
    governing = in_cell.iloc[governing_cells(threat_m2.reshape(-1, OFFSETS)).ravel()]
    sigmas = {"sigma_m": _sigma_m(governing["variance_m2"]), "own_sigma_m": _sigma_m(in_cell["variance_m2"])}
    return pd.DataFrame(sigmas | {"trials": trials.astype(int)} | _traced(governing, ["scheme", *_TEXTS]))


def _untested_blank(cells: pd.DataFrame) -> pd.DataFrame:
    blank = dict.fromkeys(["sigma_m", "own_sigma_m", *_NUMBERS], np.nan) | dict.fromkeys(["scheme", *_TEXTS], "")
    return cells.assign(**{name: cells[name].where(cells["trials"] > 0, value) for name, value in blank.items()})


def _sigma_m(variance_m2: pd.Series) -> Array:
    """Rounded up to a tenth of a millimetre."""
    return np.ceil(1e4 * np.sqrt(np.maximum(np.nan_to_num(variance_m2.to_numpy(float)), 0))) / 1e4


def _worst_by(worst: pd.DataFrame, column: str, labels: Array | list[str]) -> pd.DataFrame:
    ordered = worst.sort_values("variance_m2", ascending=False, kind="stable")
    return ordered.drop_duplicates(column).set_index(column).reindex(labels).reset_index()


def _traced(cases: pd.DataFrame, texts: list[str]) -> dict[str, Array]:
    numbers = {name: cases[name].to_numpy(float) for name in _NUMBERS}
    return numbers | {name: cases[name].astype(object).fillna("").to_numpy(object) for name in texts}
