"""Counting the position errors and protection levels of withheld stations, and the tables that come of the counts."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.containment import containment_rows, containment_table, spelled_out
from iono_pipeline.analyses.core.counting import Counting
from iono_pipeline.analyses.core.listing import as_variables, sums_of
from iono_pipeline.analyses.core.partial import Key, Partial
from iono_pipeline.analyses.core.strata import ALL_STATIONS, Strata
from iono_pipeline.analyses.grid.network import ORIGIN
from iono_pipeline.analyses.grid.withheld import Withheld
from iono_pipeline.columns import Array, starts
from iono_pipeline.gnss.geometry import Look, obliquity
from iono_pipeline.sbas.message import INTEGRITY_SIGMAS
from iono_pipeline.sbas.position import VERTICAL_LIMITS_M, Fixes, modelled_variance_m2, solve_fixes
from iono_pipeline.stats.cells import largest_by_cell

# The cells of the triangle charts. The last holds everything beyond it.
ERROR_STEP_M, LEVEL_STEP_M, TRIANGLE_TOP_M = 0.25, 1.0, 60.0
_PERCENTS = (95, 99.9)
_QUANTITIES = ("vertical_error", "horizontal_error", "vpl", "hpl")
_OUTCOMES = ("epochs", "unavailable", "no_solution", "misleading", "hazardous", "with_unbounded_range")


def count_fixes(withheld: Withheld, estimator: str, clock_orbit_sigma_m: float) -> Partial:
    """The outcome of each station's fix at each epoch, traced to its satellite with the largest range error."""
    network, rows, corrections = withheld.network, withheld.rows, withheld.corrections[estimator]
    users, station = network.found.samples.take(rows), network.found.station[rows]
    first, factor = starts(users.time_s, station), obliquity(users.elevation_deg, network.shell_height_km)
    fix, error_m = np.cumsum(first) - 1, factor * (users.vertical_delay_m - corrections.delay_m)
    variance_m2 = (factor * corrections.sigma_m) ** 2 + modelled_variance_m2(users.elevation_deg, clock_orbit_sigma_m)
    fixes = solve_fixes(fix, int(first.sum()), Look(users.elevation_deg, users.azimuth_deg), error_m, variance_m2)

    worst = rows[largest_by_cell(fix, error_m, len(fixes), -1.0)[1]]  # any row will do for a fix without errors
    counting = Counting(
        Strata().cells(network.found.samples.take(worst), 0), lambda place: network.describe(worst[place])
    )
    for quantity, values_m in zip(_QUANTITIES, fixes.arrays().values(), strict=True):
        counting.add(quantity, 0, values_m)
    unbounded = np.bincount(fix, np.abs(error_m) > INTEGRITY_SIGMAS * factor * corrections.sigma_m) > 0
    sums = _outcomes(fixes, unbounded, station[first], network.station_names)
    sums |= _triangle("vertical", fixes.vertical_m, fixes.vpl_m) | _triangle(
        "horizontal", fixes.horizontal_m, fixes.hpl_m
    )
    return replace(counting.partial(), sums=sums)


def _outcomes(fixes: Fixes, unbounded: Array, station: Array, names: Array) -> dict[Key, int]:
    sums: dict[Key, int] = {}
    for service, limit_m in VERTICAL_LIMITS_M.items():
        offered = np.ones(len(fixes), bool), ~fixes.available(limit_m), np.isnan(fixes.vpl_m)
        failed = fixes.misleading, fixes.hazardous(limit_m), unbounded
        for outcome, marked in zip(_OUTCOMES, (*offered, *failed), strict=True):
            counts = np.bincount(station[marked])
            sums |= {("fixes", names[place], service, outcome): int(counts[place]) for place in np.flatnonzero(counts)}
    return sums


def _triangle(direction: str, error_m: Array, level_m: Array) -> dict[Key, int]:
    column, row = (
        (np.minimum(values_m[np.isfinite(level_m)], TRIANGLE_TOP_M - step_m) // step_m).astype(int).tolist()
        for values_m, step_m in ((error_m, ERROR_STEP_M), (level_m, LEVEL_STEP_M))
    )
    return {("triangle", direction, *cell): count for cell, count in Counter(zip(column, row, strict=True)).items()}


def fix_product(partial: Partial) -> xr.Dataset:
    """The listings `protection`, `positions` and `triangle`."""
    counts = sums_of(partial, "fixes", ["station", "service", "outcome", "count"])
    counts = pd.concat([counts.assign(station=ALL_STATIONS), counts]).groupby(["station", "service", "outcome"])[
        "count"
    ]
    totals, rows = counts.sum().to_dict(), []
    for station in dict.fromkeys([ALL_STATIONS, *(key[0] for key in totals)]):
        for service, limit_m in VERTICAL_LIMITS_M.items():
            outcomes = {outcome: int(totals.get((station, service, outcome), 0)) for outcome in _OUTCOMES}
            share = round(1 - outcomes["unavailable"] / outcomes["epochs"], 6) if outcomes["epochs"] else np.nan
            rows.append(
                {"station": station, "service": service, "vertical_limit_m": limit_m, "availability": share} | outcomes
            )

    histograms = partial.histograms.take(np.isin(partial.histograms.group, _QUANTITIES))
    bounds = containment_table(containment_rows(Partial(histograms), _PERCENTS), _PERCENTS)
    bounds = spelled_out(bounds.loc[:, :"max_origin"], [f"max_{part}" for part in ORIGIN])
    triangle = sums_of(partial, "triangle", ["direction", "error_cell", "level_cell", "epochs"])
    return (
        as_variables("protection", pd.DataFrame(rows))
        .assign(as_variables("positions", bounds.drop(columns="position").rename(columns={"group": "quantity"})))
        .assign(as_variables("triangle", triangle))
    )
