"""Supertruth from delays that were processed elsewhere. Their arcs are taken on trust: nothing can show a slip."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from iono_pipeline.columns import Array, runs, starts
from iono_pipeline.gnss.geometry import obliquity
from iono_pipeline.gnss.sampling import GRID_TOLERANCE_S, Grid, find_grid, local_interval_s
from iono_pipeline.gnss.tags import regular_times
from iono_pipeline.truth.ledger import Ledger
from iono_pipeline.truth.settings import GeometrySettings
from iono_pipeline.truth.supertruth import Supertruth


def from_table(table: pd.DataFrame, source: Array) -> Supertruth:
    """One station's rows. An arc's number becomes the time of its first sample, in whole GPS seconds.

    Without an `arc` column, every gap begins an arc.
    """
    order = np.lexsort((table["time_s"], table["satellite"]))
    absent = np.full(len(table), np.nan)
    columns = {
        name: table[name].to_numpy()[order] if name in table else absent for name in Supertruth.__dataclass_fields__
    }
    columns["time_s"] = regular_times(columns["time_s"])
    time_s, satellite = columns["time_s"], columns["satellite"]
    if "arc" in table:
        first = starts(satellite, columns["arc"])
    else:
        epochs_s, epoch = np.unique(time_s, return_inverse=True)
        longest_s = 1.5 * local_interval_s(epochs_s)[epoch]
        first = starts(satellite) | (np.diff(time_s, prepend=0) > longest_s)
    columns["arc"] = np.rint(time_s[first]).astype(np.int64)[np.cumsum(first) - 1]
    columns["votes"] = np.nan_to_num(columns["votes"], nan=1).astype(np.uint8)
    for name in ("step_votes", "step_basis"):
        columns[name] = np.nan_to_num(columns[name]).astype(np.uint8)
    columns["azimuth_deg"] = columns["azimuth_deg"] % 360
    columns["ipp_lon_deg"] = np.where(
        columns["ipp_lon_deg"] > 180, columns["ipp_lon_deg"] - 360, columns["ipp_lon_deg"]
    )
    columns["source"] = source[order]
    return Supertruth(**columns)


def merge_imported(
    tables: Sequence[Supertruth], geometry: GeometrySettings, thin_to_s: int, default_sigma_m: float, ledger: Ledger
) -> tuple[Supertruth, Grid]:
    """One station-day from several tables. Where they overlap the earlier counts, and no arc joins two of them."""
    parts: list[Supertruth] = []
    for table in tables:
        ledger.add("read", table.time_s)
        for earlier in parts:
            table = _outside(table, earlier, ledger)
        parts.append(table)
    samples = Supertruth.concatenate(parts)
    samples = replace(samples, time_s=regular_times(samples.time_s))
    samples = samples.take(np.lexsort((samples.time_s, samples.satellite)))
    grid = find_grid(np.unique(samples.time_s), thin_to_s)
    samples = samples.take(
        ledger.keep(~(samples.elevation_deg < geometry.elevation_mask_deg), samples.time_s, "below_mask")
    )
    on_grid = grid.holds(samples.time_s, GRID_TOLERANCE_S)
    on_grid[on_grid] = starts(samples.satellite[on_grid], grid.index(samples.time_s[on_grid]))
    faster = len(samples) and local_interval_s(np.unique(samples.time_s)).min() < min(grid.interval_s, thin_to_s)
    samples = samples.take(ledger.keep(on_grid, samples.time_s, "thinned" if faster else "stray_time"))
    ledger.add("kept", samples.time_s)
    derived_m = samples.slant_delay_m / obliquity(samples.elevation_deg, geometry.shell_height_km)
    samples = replace(
        samples,
        time_s=grid.snap(samples.time_s),
        vertical_delay_m=np.where(np.isnan(samples.vertical_delay_m), derived_m, samples.vertical_delay_m),
        sigma_m=np.where(samples.sigma_m > 0, samples.sigma_m, default_sigma_m),
    )
    return samples, grid


def _outside(table: Supertruth, earlier: Supertruth, ledger: Ledger) -> Supertruth:
    """The rows that no arc of `earlier` spans."""
    wanted = np.ones(len(table), bool)
    for arc in runs(starts(earlier.satellite, earlier.arc)):
        span_s = earlier.time_s[arc]
        wanted &= (
            (table.satellite != earlier.satellite[arc.start]) | (table.time_s < span_s[0]) | (table.time_s > span_s[-1])
        )
    rows = ledger.keep(wanted, table.time_s, "duplicate")
    if len(rows) == len(table):
        return table
    table = table.take(rows)
    first = starts(table.satellite, table.arc) | (np.diff(rows, prepend=0) > 1)
    return replace(table, arc=np.rint(table.time_s[first]).astype(np.int64)[np.cumsum(first) - 1])
