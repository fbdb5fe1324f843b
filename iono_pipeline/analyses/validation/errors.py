"""Counting the errors of corrections at withheld stations, and the tables that come of the counts."""

from collections.abc import Mapping
from enum import IntEnum

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.containment import bound_name, containment_rows, containment_table, spelled_out
from iono_pipeline.analyses.counting import Counting
from iono_pipeline.analyses.grid.network import ORIGIN, Network
from iono_pipeline.analyses.listing import as_variables
from iono_pipeline.analyses.partial import Partial
from iono_pipeline.analyses.shape import Block
from iono_pipeline.analyses.strata import Cells
from iono_pipeline.columns import Array
from iono_pipeline.sbas.message import GIVE_SIGMAS, INTEGRITY_SIGMAS
from iono_pipeline.sbas.user import Corrections

PERCENTS = (67, 99, 99.9)
REQUIREMENTS_M = {"rms_m": 0.60, "p99_m": 1.56, "p99_9_m": 1.97}
# Sums are of whole numbers, so that they add up the same in any order.
_UNIT_M, _UNIT_M2 = 1e-6, 1e-6
_STATES = ("not_monitored", "do_not_use", "at_largest_give")
_TRACE = [f"max_{part}" for part in ("station", "satellite", "time", "source")]
_COLUMNS = [
    *("estimator", "samples", "rms_m", "p99_m", "p99_9_m", "max_m", "unbounded", "bias_m", "p67_m", "lowest_m"),
    *("highest_m", "exceeds", "max_sigmas", "give_fraction", "mean_give_m", "monitored", *_STATES, "unsupported"),
    *_TRACE,
]


class Measure(IntEnum):
    """An estimator's histograms. An error is the correction less the measurement."""

    SIZE = 0
    HIGHEST = 1
    LOWEST = 2
    SIGMAS = 3


def count_errors(network: Network, rows: Array, corrections: Mapping[str, Corrections], block: Block) -> Partial:
    """`corrections` are those of these `rows` of the network."""

    def count(own: Array, cells: Cells) -> Partial:
        counting = Counting(cells, lambda place: network.describe(rows[own[place]]))
        for estimator, whole in corrections.items():
            _count(counting, estimator, whole.take(own), network.soundings.delay_m[rows[own]])
        return counting.partial()

    return network.found.by_stratum(block, count, rows)


def _count(counting: Counting, estimator: str, corrections: Corrections, measured_m: Array) -> None:
    error_m = corrections.delay_m - measured_m
    sigmas = np.abs(error_m) / corrections.sigma_m
    counting.add(estimator, Measure.SIZE, error_m)
    counting.add(estimator, Measure.HIGHEST, np.where(error_m >= 0, error_m, np.nan))
    counting.add(estimator, Measure.LOWEST, np.where(error_m <= 0, error_m, np.nan))
    counting.add(estimator, Measure.SIGMAS, sigmas)
    for name, values in {
        "error": error_m / _UNIT_M,
        "square": error_m**2 / _UNIT_M2,
        "sigma": corrections.sigma_m / _UNIT_M,
        "unbounded": sigmas > INTEGRITY_SIGMAS,
        **{state: getattr(corrections, state) for state in _STATES},
    }.items():
        counting.add_up((estimator, name), np.rint(np.nan_to_num(values)))


def error_product(partial: Partial, estimators: list[str]) -> xr.Dataset:
    """The histograms along `row`, and the listings `validation` and `extremes`."""
    histograms = partial.histograms.take(np.isin(partial.histograms.group, estimators))
    rows = containment_rows(Partial(histograms), PERCENTS)
    bounds = spelled_out(containment_table(rows, PERCENTS), [f"max_{part}" for part in ORIGIN])
    table = pd.DataFrame(
        [_summary(name, bounds[bounds["group"] == name], partial) for name in estimators], columns=_COLUMNS
    )
    extremes = bounds[bounds["position"] != Measure.SIZE]
    extremes = pd.DataFrame(
        {
            "estimator": extremes["group"],
            "extreme": [Measure(position).name.lower() for position in extremes["position"]],
            "value": extremes["max_m"].where(extremes["position"] != Measure.LOWEST, -extremes["max_m"]),
            **{name.removeprefix("max_"): extremes[name] for name in _TRACE},
        }
    )
    return rows[["counts"]].assign(as_variables("validation", table)).assign(as_variables("extremes", extremes))


def _summary(estimator: str, bounds: pd.DataFrame, partial: Partial) -> dict[str, object]:
    total = {key[1]: value for key, value in partial.sums.items() if key[0] == estimator}
    row: dict[str, object] = {"estimator": estimator, "samples": 0, "monitored": 0.0}
    row |= {name: total.get(name, 0) for name in ("unbounded", *_STATES)}
    if not len(bounds):
        return row | dict.fromkeys(["exceeds", "unsupported", *_TRACE], "")
    bounds = bounds.set_index("position")
    size, largest = bounds.loc[Measure.SIZE], bounds["max_m"].reindex(list(Measure))
    samples = int(size["samples"])
    figures = {
        "rms_m": np.sqrt(total["square"] * _UNIT_M2 / samples),
        "bias_m": total["error"] * _UNIT_M / samples,
        "mean_give_m": GIVE_SIGMAS * total["sigma"] * _UNIT_M / samples,
        "monitored": samples / (samples + total["not_monitored"] + total["do_not_use"]),
        "lowest_m": -largest[Measure.LOWEST],
        "highest_m": largest[Measure.HIGHEST],
        "max_sigmas": largest[Measure.SIGMAS],
        "give_fraction": largest[Measure.SIGMAS] / GIVE_SIGMAS,
        **size[["max_m", *map(bound_name, PERCENTS)]],
    }
    exceeds = " ".join(name for name, limit_m in REQUIREMENTS_M.items() if figures[name] > limit_m)
    rounded = {name: round(float(value), 6) for name, value in figures.items()}
    return row | rounded | {"samples": samples, "exceeds": exceeds, **size[["unsupported", *_TRACE]]}
