"""Turning a day's supertruth from stations into hours, for a network too large to be mapped in one block.

Each block needs some hours of every station. Were it to read the stations themselves, the requests would grow with
the square of their number. So a group of stations is read once and written by the hour, as one temporary unit, of
which a block reads one range.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from iono_pipeline.columns import Array
from iono_pipeline.gnss.sampling import Grid
from iono_pipeline.pipeline.engine.work import as_attributes, as_record
from iono_pipeline.pipeline.stages.samples import Need, StationSamples
from iono_pipeline.store.encoding import FAST
from iono_pipeline.store.schema import stored_columns, supertruth_of
from iono_pipeline.store.units import Units
from iono_pipeline.truth.supertruth import StationTruth

_HOUR_S = 3600


@dataclass(frozen=True)
class _SlicedStation:
    """`rows` counts its samples in each hour."""

    name: str
    grid: Grid
    sources: tuple[str, ...]
    step_tolerance_m: float
    shell_heights_km: Mapping[int, float]
    rows: Mapping[int, int]


@dataclass(frozen=True)
class _Contents:
    """Each hour is a matrix with a row for each of the `columns`, in which the `stations` follow one another."""

    columns: Sequence[str]
    stations: Sequence[_SlicedStation]


def sliced(stations: Sequence[StationSamples], need: Need) -> xr.Dataset:
    hours = _hours(need)
    parts: dict[int, list[Array]] = {hour: [] for hour in hours}
    listed = []
    for station in stations:
        truth = station.truth
        columns = stored_columns(truth.samples)
        hour_of_row = (truth.samples.time_s // _HOUR_S).astype(np.int64)
        order = np.argsort(hour_of_row, kind="stable")
        matrix = np.array([columns[name][order] for name in need.columns], float)
        by_hour = dict(
            zip(hours, np.split(matrix, np.searchsorted(hour_of_row[order], hours[1:]), axis=1), strict=True)
        )
        for hour, part in by_hour.items():
            parts[hour].append(part)
        rows = {hour: part.shape[1] for hour, part in by_hour.items()}
        listed.append(
            _SlicedStation(
                truth.station, truth.grid, truth.sources, truth.step_tolerance_m, station.shell_heights_km, rows
            )
        )
    variables = {str(hour): (("column", f"row_{hour}"), np.hstack(parts.pop(hour))) for hour in hours}
    dataset = xr.Dataset(variables, attrs=as_attributes(_Contents(list(need.columns), listed)))
    dataset.encoding = FAST
    return dataset


def read_slices(units: Units, unit: str, need: Need) -> Iterator[StationSamples]:
    """Each station of a unit, in the whole hours that cover a need."""
    hours = _hours(need)
    stored = units.read(unit, map(str, hours))
    contents = as_record(_Contents, stored.attributes)
    by_hour = []
    for hour in hours:
        ends = np.cumsum([station.rows[hour] for station in contents.stations])
        by_hour.append(np.split(stored.arrays[str(hour)], ends[:-1], axis=1))
    for station, parts in zip(contents.stations, zip(*by_hour, strict=True), strict=True):
        matrix = np.hstack(parts)
        order = np.argsort(matrix[contents.columns.index("satellite")].astype(np.int16), kind="stable")
        samples = supertruth_of({name: row[order] for name, row in zip(contents.columns, matrix, strict=True)})
        truth = StationTruth(station.name, station.grid, samples, station.sources, station.step_tolerance_m)
        yield StationSamples(truth, station.shell_heights_km)


def _hours(need: Need) -> range:
    return range(int(need.first_s // _HOUR_S), int(need.stop_s // _HOUR_S) + 1)
