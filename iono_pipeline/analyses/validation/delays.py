"""What is kept of the measured and computed delays themselves, at high elevation, so that they can be drawn."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.sparse import csr_array

from iono_pipeline.analyses.core.listing import as_variables, sums_of
from iono_pipeline.analyses.core.partial import Key, Partial
from iono_pipeline.analyses.core.strata import Cells
from iono_pipeline.analyses.grid.withheld import Withheld
from iono_pipeline.columns import Array, starts, units_of

CELL_M = 0.2
KEPT_EVERY_S = 300


def _compared(users: Withheld, estimator: str, least_elevation_deg: float) -> Array:
    """Which users are high, and got a correction."""
    high = users.network.found.samples.elevation_deg[users.rows] >= least_elevation_deg
    return high & np.isfinite(users.corrections[estimator].delay_m)


def compared_delays(users: Withheld, estimator: str, least_elevation_deg: float) -> xr.Dataset:
    """The measured and the computed vertical delay of each high sample that got a correction."""
    samples, computed_m = users.network.found.samples, users.corrections[estimator].delay_m
    kept = _compared(users, estimator, least_elevation_deg)
    rows = users.rows[kept]
    columns = {
        "time_s": samples.time_s[rows],
        "station": users.network.found.station[rows].astype(np.int32),
        "satellite": samples.satellite[rows],
        "measured_m": samples.vertical_delay_m[rows].astype(np.float32),
        "computed_m": computed_m[kept].astype(np.float32),
    }
    variables = {name: ("sample", values, units_of(name)) for name, values in columns.items()}
    return xr.Dataset(variables, attrs={"stations": list(users.network.station_names)})


def count_delays(users: Withheld, estimator: str, least_elevation_deg: float) -> Partial:
    """How many of the same samples lie in each square of measured against computed delay, pooled and by stratum."""
    found, kept = users.network.found, _compared(users, estimator, least_elevation_deg)
    rows = users.rows[kept]
    if not len(rows):
        return Partial()
    measured = np.floor(found.samples.vertical_delay_m[rows] / CELL_M)
    computed = np.floor(users.corrections[estimator].delay_m[kept] / CELL_M)
    squares, square = np.unique(measured + 1j * computed, return_inverse=True)
    keys: list[Key] = [("delays", int(corner.real), int(corner.imag)) for corner in squares]

    def counted(counts: Array) -> Partial:
        return Partial(sums={keys[place]: int(counts[place]) for place in np.flatnonzero(counts)})

    def count(items: Array, cells: Cells) -> Partial:
        ones, shape = np.ones(len(items), np.int64), (cells.members.shape[1], len(keys))
        by_cell = csr_array((ones, (cells.cell, square[items])), shape)
        by_stratum = zip(cells.names, cells.members @ by_cell, strict=True)
        strata = {name: counted(counts) for name, counts in by_stratum if counts.any()}
        return replace(counted(by_cell.sum(axis=0)), strata=strata)

    return found.by_stratum(count, rows)


def thinned(parts: Sequence[xr.Dataset]) -> xr.Dataset | None:
    """Each track's sample with the largest error in every five minutes, or None if there are no samples."""
    if not any(part.sizes["sample"] for part in parts):
        return None
    delays = xr.concat(parts, "sample")
    keys = delays["satellite"].values, delays["station"].values, delays["time_s"].values // KEPT_EVERY_S
    order = np.lexsort((-np.abs(delays["computed_m"].values - delays["measured_m"].values), *keys))
    return delays.isel(sample=order[starts(*(key[order] for key in keys))])


def delays_listing(partial: Partial) -> xr.Dataset:
    """The listing `delays`. The partials of an earlier release have none."""
    cells = sums_of(partial, "delays", ["measured_cell", "computed_cell", "samples"])
    return as_variables("delays", cells) if len(cells) else xr.Dataset()
