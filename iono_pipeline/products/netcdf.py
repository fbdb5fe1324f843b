"""NetCDF files that follow the CF conventions."""

from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from iono_pipeline.columns import units_of
from iono_pipeline.products.time_scale import GPS, TIME_SCALE, UTC_ENDING, is_time
from iono_pipeline.store.schema import TRUTH_COLUMNS

_TIME_COMMENT = "Times are GPS time, which is ahead of UTC by the leap seconds since 1980."
_TIME_ENCODING = {"units": "milliseconds since 1980-01-06", "calendar": "proleptic_gregorian", "dtype": "int64"}
# Satellites and files are spelled out in a table, and the other names mean something else outside the truth table.
_OF_TRUTH = {name: meaning for name, (_, meaning) in TRUTH_COLUMNS.items() if name not in ("satellite", "source")}


def cf_netcdf(dataset: xr.Dataset, title: str, compress: bool = False) -> bytes:
    """The dataset as NetCDF-4, with what CF asks for added. The attributes that it has already are kept."""
    dataset = dataset.copy()
    meanings = _OF_TRUTH if "slant_delay_m" in dataset and "arc" in dataset else {}
    encodings: dict[str, dict[str, Any]] = {}
    for key, variable in dataset.variables.items():
        name, is_date = str(key), np.issubdtype(variable.dtype, np.datetime64)
        attributes = {"long_name": meanings.get(name, _in_words(name))} | units_of(name) | _place(name)
        encodings[name] = dict(_TIME_ENCODING) if is_date else {}
        if is_time(name):
            attributes |= {"long_name": "GPS time" if name == "time" else f"{_in_words(name)}, in GPS time"}
            attributes |= {TIME_SCALE: GPS}
        if name.endswith(UTC_ENDING):
            attributes |= {"long_name": f"{_in_words(name.removesuffix(UTC_ENDING))}, in UTC", TIME_SCALE: "UTC"}
        if is_date:
            attributes |= {"standard_name": "time", "units_metadata": "leap_seconds: none"}
        if name in dataset.dims:
            encodings[name]["_FillValue"] = None  # a coordinate may have no missing values
        elif compress:
            encodings[name]["zlib"] = True
        variable.attrs = attributes | variable.attrs
    software = f"iono-pipeline {version('iono-pipeline')}"
    is_simulated = dataset.attrs.get("simulated") or ("simulated" in dataset and dataset["simulated"].any())
    dataset.attrs = {
        "Conventions": "CF-1.11",
        "title": f"{title}, from SIMULATED data" if is_simulated else title,
        "source": software,
        "history": f"exported by {software}",
        "comment": _TIME_COMMENT,
        TIME_SCALE: GPS,
    } | dataset.attrs
    return bytes(dataset.to_netcdf(engine="h5netcdf", encoding=encodings))


def _in_words(name: str) -> str:
    return name.replace("_", " ")


def _place(name: str) -> dict[str, str]:
    if name.endswith(("latitude_deg", "lat_deg")):
        return {"standard_name": "latitude", "units": "degrees_north"}
    if name.endswith(("longitude_deg", "lon_deg")):
        return {"standard_name": "longitude", "units": "degrees_east"}
    return {}
