"""The objects of an exported cube: a Zarr v3 group with consolidated metadata, and the subgroup `sources`.

They are encoded as the store's units are, without zarr-python, whose cost for each array would exceed the work.
"""

import json
from dataclasses import dataclass
from typing import Any

import numcodecs.blosc
import numpy as np
import xarray as xr

from iono_pipeline.products.cube.chunks import PlacedSamples
from iono_pipeline.products.cube.layout import Layout, Place
from iono_pipeline.products.cube.survey import StationDay
from iono_pipeline.products.cube.variables import DIMENSIONS, VARIABLES, Variable, coordinates, sources
from iono_pipeline.store.encoding import GROUP, METADATA, encode, to_json
from iono_pipeline.store.objects import Objects
from iono_pipeline.store.units import Units

_SOURCES = "sources"
_COMPRESSOR, _LEVEL = "zstd", 1


@dataclass(frozen=True)
class Written:
    """The chunks along time in which a station-day has samples, and the bytes that all their variables take."""

    place: Place
    chunks: tuple[int, ...]
    size: int

    def names(self, variable: Variable) -> list[str]:
        return [_chunk_name(variable, self.place.row, chunk) for chunk in self.chunks]


def _chunk_name(variable: Variable, row: int, chunk: int) -> str:
    return f"{variable.name}/c.{row}.{chunk}.0"


def write_station_day(units: Units, cube: Objects, station_day: StationDay, place: Place) -> Written:
    """Write every variable of each chunk that has samples. Only one chunk is ever dense in memory."""
    samples = PlacedSamples.read(units, station_day, place, [variable.name for variable in VARIABLES])
    chunks, size = tuple(np.unique(samples.chunk).tolist()), 0
    for chunk in chunks:
        objects = {}
        for variable in VARIABLES:
            values = samples.values(variable, chunk)
            data = numcodecs.blosc.compress(values, _COMPRESSOR.encode(), _LEVEL, numcodecs.blosc.SHUFFLE)
            objects[_chunk_name(variable, place.row, chunk)] = data
            size += len(data)
        cube.put(objects)
    return Written(place, chunks, size)


def description(layout: Layout) -> dict[str, bytes]:
    """Every object but the variables' chunks, by name: metadata, coordinates and the table of sources."""
    axes = coordinates(layout)
    objects = encode(axes)
    nodes = _arrays_of(objects)
    for variable in VARIABLES:
        nodes[variable.name] = _variable_metadata(variable, layout)
        objects[f"{variable.name}/{METADATA}"] = to_json(nodes[variable.name])

    table = encode(xr.Dataset({name: ("row", column.to_numpy()) for name, column in sources(layout).items()}))
    table[METADATA] = to_json(_group({}, _arrays_of(table)))
    objects |= {f"{_SOURCES}/{name}": data for name, data in table.items()}
    nodes[_SOURCES] = _group({}, {})
    nodes |= {f"{_SOURCES}/{name}": metadata for name, metadata in _arrays_of(table).items()}
    return objects | {METADATA: to_json(_group(axes.attrs, nodes))}


def _arrays_of(objects: dict[str, bytes]) -> dict[str, Any]:
    return json.loads(objects[METADATA])["consolidated_metadata"]["metadata"]


def _group(attributes: dict[Any, Any], nodes: dict[str, Any]) -> dict[str, Any]:
    inline = {"kind": "inline", "must_understand": False, "metadata": nodes}
    return GROUP | {"attributes": attributes, "consolidated_metadata": inline}


def _variable_metadata(variable: Variable, layout: Layout) -> dict[str, Any]:
    """That of a unit's array of the same type, with the cube's shape. A chunk that is absent reads as missing."""
    example = xr.Dataset({variable.name: (DIMENSIONS, np.empty((0, 0, 0), variable.dtype), variable.attributes)})
    example.encoding = {"cname": _COMPRESSOR, "clevel": _LEVEL}
    return _arrays_of(encode(example))[variable.name] | {
        "shape": layout.shape,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": layout.chunk_shape}},
        "fill_value": variable.fill,
    }
