"""Counting the errors of corrections at withheld stations, and the tables that come of the counts."""

from enum import IntEnum

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.containment import bound_name, containment_rows, containment_table, spelled_out
from iono_pipeline.analyses.core.counting import Counting
from iono_pipeline.analyses.core.listing import as_table, as_variables
from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.core.strata import Cells
from iono_pipeline.analyses.grid.network import ORIGIN
from iono_pipeline.analyses.grid.withheld import Withheld
from iono_pipeline.columns import Array
from iono_pipeline.sbas.message import GIVE_SIGMAS, INTEGRITY_SIGMAS
from iono_pipeline.sbas.user import Corrections

PERCENTS = (67, 99, 99.9)
REQUIREMENTS_M = {"rms_m": 0.60, "p99_m": 1.56, "p99_9_m": 1.97}
# Sums are of whole numbers, so that they add up the same in any order.
_UNIT_M, _UNIT_M2 = 1e-6, 1e-6
_STATES = ("not_monitored", "do_not_use", "at_largest_give")
_TRACE = [f"max_{part}" for part in ("station", "satellite", "time", "source")]
# Earlier releases lack these. Like `unbounded`, `max_sigmas` and `give_fraction`, they are of every elevation.
_INTEGRITY = [
    *("tested", "untested_not_monitored", "untested_do_not_use", "tested_max_m", "largest_give_share"),
    *("needed_largest_give", "median_give_m", "disturbed_share"),
]
_COLUMNS = [
    *("estimator", "samples", "rms_m", "p99_m", "p99_9_m", "max_m", "unbounded", "bias_m", "p67_m", "lowest_m"),
    *("highest_m", "exceeds", "max_sigmas", "give_fraction", "mean_give_m", "monitored", *_STATES, "unsupported"),
    *_TRACE,
    *_INTEGRITY,
]


class Measure(IntEnum):
    """An estimator's histograms. An error is the correction less the measurement. The first three are of the high
    samples, and the others of all."""

    SIZE = 0
    HIGHEST = 1
    LOWEST = 2
    SIGMAS = 3
    ANY_ELEVATION = 4
    GIVE = 5


def count_errors(users: Withheld, least_elevation_deg: float) -> Partial:
    """The test of the bounds on all the users, and the accuracy of those above an elevation."""
    network = users.network
    samples = network.found.samples
    high = samples.elevation_deg[users.rows] >= least_elevation_deg
    measured_m = samples.vertical_delay_m[users.rows]

    def count(_: Array, cells: Cells) -> Partial:
        # A sample has just one station, so the items to count are always all the users, in order.
        above = np.flatnonzero(high)
        integrity = Counting(cells, lambda place: network.describe(users.rows[place]))
        accuracy = Counting(cells.take(above), lambda place: network.describe(users.rows[above[place]]))
        for estimator, corrections in users.corrections.items():
            error_m = corrections.delay_m - measured_m
            _count_integrity(integrity, estimator, corrections, error_m, users.disturbed)
            _count_accuracy(accuracy, estimator, corrections.take(above), error_m[above])
        return Partial.merge([integrity.partial(), accuracy.partial()])

    return network.found.by_stratum(count, users.rows)


def _count_integrity(
    counting: Counting, estimator: str, corrections: Corrections, error_m: Array, disturbed: Array
) -> None:
    size_m = np.abs(error_m)
    sigmas = size_m / corrections.sigma_m
    counting.add(estimator, Measure.SIGMAS, sigmas)
    counting.add(estimator, Measure.ANY_ELEVATION, error_m)
    counting.add(estimator, Measure.GIVE, GIVE_SIGMAS * corrections.sigma_m)
    bounded_at_largest = corrections.at_largest_give & (sigmas <= INTEGRITY_SIGMAS)
    for name, marked in {
        "unbounded": sigmas > INTEGRITY_SIGMAS,
        "untested_not_monitored": corrections.not_monitored,
        "untested_do_not_use": corrections.do_not_use,
        "bounded_at_largest_give": bounded_at_largest,
        "needed_largest_give": bounded_at_largest & (size_m > INTEGRITY_SIGMAS * corrections.untripped_sigma_m),
        "disturbed": disturbed & np.isfinite(sigmas),
    }.items():
        counting.add_up((estimator, name), marked)


def _count_accuracy(counting: Counting, estimator: str, corrections: Corrections, error_m: Array) -> None:
    counting.add(estimator, Measure.SIZE, error_m)
    counting.add(estimator, Measure.HIGHEST, np.where(error_m >= 0, error_m, np.nan))
    counting.add(estimator, Measure.LOWEST, np.where(error_m <= 0, error_m, np.nan))
    for name, values in {
        "error": error_m / _UNIT_M,
        "square": error_m**2 / _UNIT_M2,
        "sigma": corrections.sigma_m / _UNIT_M,
        **{state: getattr(corrections, state) for state in _STATES},
    }.items():
        counting.add_up((estimator, name), values)


def validation_table(product: xr.Dataset) -> pd.DataFrame:
    """A row for each estimator. The columns that an earlier release lacks are NaN."""
    return as_table(product, "validation").reindex(columns=_COLUMNS)


def error_product(partial: Partial, estimators: list[str]) -> xr.Dataset:
    """The histograms along `row`, and the listings `validation` and `extremes`."""
    histograms = partial.histograms.take(np.isin(partial.histograms.group, estimators))
    rows = containment_rows(Partial(histograms), PERCENTS)
    bounds = spelled_out(containment_table(rows, PERCENTS), [f"max_{part}" for part in ORIGIN])
    medians = dict(zip(histograms.labels, histograms.bound(50), strict=True))
    summaries = []
    for name in estimators:
        by_measure = bounds[bounds["group"] == name].set_index("position")
        total = {str(key[1]): value for key, value in partial.sums.items() if key[0] == name}
        integrity = _integrity(by_measure, total, medians.get((name, Measure.GIVE), np.nan))
        summaries.append({"estimator": name} | _accuracy(by_measure, total) | integrity)
    table = pd.DataFrame(summaries, columns=_COLUMNS)
    extremes = bounds[~bounds["position"].isin([Measure.SIZE, Measure.GIVE])]
    extremes = pd.DataFrame(
        {
            "estimator": extremes["group"],
            "extreme": [Measure(position).name.lower() for position in extremes["position"]],
            "value": extremes["max_m"].where(extremes["position"] != Measure.LOWEST, -extremes["max_m"]),
            **{name.removeprefix("max_"): extremes[name] for name in _TRACE},
        }
    )
    return rows[["counts"]].assign(as_variables("validation", table)).assign(as_variables("extremes", extremes))


def _rounded(figures: dict[str, float]) -> dict[str, object]:
    return {name: round(float(value), 6) for name, value in figures.items()}


def _integrity(bounds: pd.DataFrame, total: dict[str, int], median_give_m: float) -> dict[str, object]:
    """An estimator's columns for all elevations, from its `bounds` by measure and its sums."""
    largest, unbounded = bounds["max_m"].reindex(list(Measure)), total.get("unbounded", 0)
    sigmas = {"max_sigmas": largest[Measure.SIGMAS], "give_fraction": largest[Measure.SIGMAS] / GIVE_SIGMAS}
    row = {"unbounded": unbounded} | _rounded(sigmas)
    if total and "disturbed" not in total:  # the partials of an earlier release
        return row
    tested = int(bounds["samples"].get(Measure.SIGMAS, 0))
    row |= {name: total.get(name, 0) for name in ("untested_not_monitored", "untested_do_not_use")}
    row |= {"tested": tested, "needed_largest_give": total.get("needed_largest_give", 0)}
    if not tested:
        return row
    figures = {
        "tested_max_m": largest[Measure.ANY_ELEVATION],
        "largest_give_share": total["bounded_at_largest_give"] / max(tested - unbounded, 1),
        "median_give_m": round(median_give_m, 2),
        "disturbed_share": total["disturbed"] / tested,
    }
    return row | _rounded(figures)


def _accuracy(bounds: pd.DataFrame, total: dict[str, int]) -> dict[str, object]:
    """An estimator's columns for the high samples."""
    row: dict[str, object] = {name: total.get(name, 0) for name in _STATES}
    if Measure.SIZE not in bounds.index:
        only_low_samples = len(bounds) and not any(row.values())
        blank = dict.fromkeys(["exceeds", "unsupported", *_TRACE], "")
        return row | blank | {"samples": 0, "monitored": np.nan if only_low_samples else 0.0}
    size, largest = bounds.loc[Measure.SIZE], bounds["max_m"].reindex(list(Measure))
    samples = int(size["samples"])
    figures = {
        "rms_m": np.sqrt(total["square"] * _UNIT_M2 / samples),
        "bias_m": total["error"] * _UNIT_M / samples,
        "mean_give_m": GIVE_SIGMAS * total["sigma"] * _UNIT_M / samples,
        "monitored": samples / (samples + total["not_monitored"] + total["do_not_use"]),
        "lowest_m": -largest[Measure.LOWEST],
        "highest_m": largest[Measure.HIGHEST],
        **size[["max_m", *map(bound_name, PERCENTS)]],
    }
    exceeds = " ".join(name for name, limit_m in REQUIREMENTS_M.items() if figures[name] > limit_m)
    return row | _rounded(figures) | {"samples": samples, "exceeds": exceeds, **size[["unsupported", *_TRACE]]}
