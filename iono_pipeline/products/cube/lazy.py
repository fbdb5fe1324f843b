"""The cube as Dask arrays that read a store's own units."""

import uuid
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from iono_pipeline.columns import Array
from iono_pipeline.products.cube.chunks import PlacedSamples, empty_chunk
from iono_pipeline.products.cube.layout import Layout, Place
from iono_pipeline.products.cube.survey import StationDay, station_days, survey
from iono_pipeline.products.cube.variables import DIMENSIONS, VARIABLES, Variable, coordinates
from iono_pipeline.products.span import Span
from iono_pipeline.store.manifest import View
from iono_pipeline.store.units import Units

_READERS = 8


def surveyed_layout(units: Units, view: View, stations: str | Iterable[str] | None, span: Span) -> Layout:
    """The layout of these stations' days. It reads their times, satellites and sources, and no delay."""
    if stations is not None:
        stations = [stations] if isinstance(stations, str) else list(stations)
    chosen = station_days(units, view, [day for day in view.days if span.touches(day)], stations)
    with ThreadPoolExecutor(_READERS) as pool:
        return Layout.of(dict(zip(chosen, pool.map(partial(survey, units), chosen), strict=True)))


@dataclass(frozen=True)
class _Chunk:
    """All that a task needs to make one chunk of any variable."""

    units: Units
    station_day: StationDay
    place: Place
    number: int


def _read_chunk(cell: Array, variable: Variable, satellites: int) -> Array:
    chunk: _Chunk | None = cell.item()
    if chunk is None:
        return empty_chunk(variable, satellites)
    samples = PlacedSamples.read(chunk.units, chunk.station_day, chunk.place, [variable.name])
    return samples.values(variable, chunk.number)


def lazy_cube(units: Units, layout: Layout) -> xr.Dataset:
    """The cube, with the same values and chunks as its export."""
    import dask.array

    cells = np.full((len(layout.stations), layout.time_chunks, 1), None, object)
    for station_day, place in layout.places().items():
        for number in range(place.first_chunk, place.first_chunk + len(place.phases_ms)):
            cells[place.row, number, 0] = _Chunk(units, station_day, place, number)
    chunks = dask.array.from_array(cells, chunks=1, name=f"cube-{uuid.uuid4().hex}")
    cube = coordinates(layout)
    for variable in VARIABLES:
        read = partial(_read_chunk, variable=variable, satellites=len(layout.satellites))
        values = chunks.map_blocks(read, chunks=layout.chunk_shape, meta=np.empty((0, 0, 0), variable.dtype))
        cube[variable.name] = xr.Variable(DIMENSIONS, values, variable.attributes)
    return xr.decode_cf(cube)
