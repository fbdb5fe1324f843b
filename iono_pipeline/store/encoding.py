"""A small Dataset as a Zarr v3 group, with one chunk for each array.

A unit is written and read whole, thousands of times in a run, and zarr-python's cost for each array would exceed
the science. These few lines do that one case; the tests hold them against `xarray.open_zarr`.
"""

import hashlib
import json
from collections.abc import Mapping
from typing import Any, TypeAlias

import numcodecs.blosc
import numpy as np
import xarray as xr
from pydantic_core import from_json  # fast, and shares the keys of the many small documents that a large run holds

from iono_pipeline.columns import Array

Bytes: TypeAlias = bytes | memoryview
METADATA = "zarr.json"
GROUP = {"zarr_format": 3, "node_type": "group"}
_MISSING = np.iinfo(np.int32).min
# As a dataset's `encoding`, this makes it three times faster to write and read. Noisy floats are hardly larger for it.
FAST = {"cname": "lz4", "clevel": 5}
# With this in its `encoding`, an integer array of one value has no chunk, and that value as Zarr's `fill_value`.
CONSTANTS_AS_FILL = {"constants_as_fill": True}
_COMPACT = {"cname": "zstd", "clevel": 1}
numcodecs.blosc.use_threads = False  # its threads would order the blocks, and so the bytes, by chance


def to_json(document: Any) -> bytes:
    """Seals are checksums of this text, so it must never change."""
    return json.dumps(document, allow_nan=False, separators=(",", ":")).encode()


def checksum(data: Bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def chunk_name(name: str, metadata: Mapping[str, Any]) -> str:
    return ".".join([f"{name}/c", *"0" * len(metadata["shape"])])


def encode(dataset: xr.Dataset) -> dict[str, bytes]:
    """The group's objects by name. Its own metadata come last, and list the checksums of the rest."""
    objects, arrays = {}, {}
    compression = {key: dataset.encoding.get(key, default) for key, default in _COMPACT.items()}
    extra_coordinates = [name for name in dataset.coords if name not in dataset.dims]
    for name, variable in dataset.variables.items():
        values, attributes = _packed(variable)
        coordinates = [str(c) for c in extra_coordinates if set(dataset[c].dims) <= set(variable.dims)]
        if coordinates and name not in dataset.coords:
            attributes["coordinates"] = " ".join(coordinates)
        arrays[name] = metadata = _array_metadata(values, variable.dims, attributes, compression)
        as_fill = dataset.encoding.get("constants_as_fill") and _is_constant(values)
        if as_fill:
            metadata["fill_value"] = values.flat[0].item()
        objects[f"{name}/{METADATA}"] = to_json(metadata)
        if values.size and not as_fill:
            raw = numcodecs.VLenUTF8().encode(values) if values.dtype == object else np.ascontiguousarray(values)
            objects[chunk_name(str(name), metadata)] = numcodecs.blosc.compress(
                raw, compression["cname"].encode(), compression["clevel"], 1
            )
    attributes = {**dataset.attrs, "checksums": {name: checksum(data) for name, data in objects.items()}}
    attributes["seal"] = checksum(to_json([attributes, arrays]))
    return objects | {METADATA: to_json(_group(attributes, arrays))}


def _group(attributes: Mapping[str, Any], arrays: Mapping[Any, Any]) -> dict[str, Any]:
    inline = {"kind": "inline", "must_understand": False, "metadata": arrays}
    return GROUP | {"attributes": attributes, "consolidated_metadata": inline}


def _is_constant(values: Array) -> bool:
    return values.dtype.kind in "iu" and values.size > 0 and values.min() == values.max()


def parse_group(data: bytes) -> dict[str, Any] | None:
    """A group's metadata, or None if they have been altered."""
    try:
        group = from_json(data)
        seal = group["attributes"].pop("seal")
        attributes, arrays = group["attributes"], group["consolidated_metadata"]["metadata"]
        sealed = to_json([attributes, arrays])
    except (ValueError, KeyError, TypeError, AttributeError):
        return None
    return group if seal == checksum(sealed) and group == _group(attributes, arrays) else None


def _packed(variable: xr.Variable) -> tuple[Array, dict[str, Any]]:
    """A variable with a `scale_factor` in its encoding is kept as whole multiples of that, in the CF manner."""
    values = variable.values
    if scale := variable.encoding.get("scale_factor"):
        counts = np.rint(values / scale)
        packing = {"scale_factor": scale, "_FillValue": int(_MISSING)}
        return np.where(np.abs(counts) < -_MISSING, counts, _MISSING).astype("<i4"), variable.attrs | packing
    return values.astype(object) if values.dtype.kind in "UT" else values, dict(variable.attrs)


def _array_metadata(
    values: Array, dimensions: tuple[Any, ...], attributes: dict[str, Any], compression: dict[str, Any]
) -> dict[str, Any]:
    text = values.dtype == object
    blosc = compression | {"shuffle": "shuffle", "typesize": 1 if text else values.itemsize}
    layout = (
        {"name": "vlen-utf8", "configuration": {}} if text else {"name": "bytes", "configuration": {"endian": "little"}}
    )
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": values.shape,
        "data_type": "string" if text else values.dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [max(1, size) for size in values.shape]}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "fill_value": {"O": "", "f": "NaN", "b": False}.get(values.dtype.kind, 0),
        "codecs": [layout, {"name": "blosc", "configuration": blosc | {"blocksize": 0}}],
        "attributes": attributes,
        "dimension_names": dimensions,
    }


def decode(metadata: Mapping[str, Any], chunk: Bytes | None) -> Array:
    """One array. An empty one has no chunk, and a constant one may have none."""
    text = metadata["data_type"] == "string"
    values = np.empty(metadata["shape"], object if text else metadata["data_type"])
    if chunk and text:
        values = numcodecs.VLenUTF8().decode(numcodecs.blosc.decompress(chunk)).reshape(values.shape)
    elif chunk:
        numcodecs.blosc.decompress(chunk, values.reshape(-1).view(np.uint8))
    elif values.size:
        values[...] = metadata["fill_value"]
    return _unpacked(values, metadata["attributes"])


def as_decoded(variable: xr.Variable) -> Array:
    """A new array with what `decode` would give of the variable once it was encoded."""
    values, attributes = _packed(variable)
    return _unpacked(values.copy(order="C"), attributes)


def _unpacked(values: Array, attributes: Mapping[str, Any]) -> Array:
    if scale := attributes.get("scale_factor"):
        scaled = values / round(1 / scale)
        scaled[values == _MISSING] = np.nan
        return scaled
    return values
