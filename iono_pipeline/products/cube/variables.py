"""The cube's variables, coordinates and CF metadata, as they are stored. `xarray.decode_cf` gives what users see."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.columns import Array
from iono_pipeline.gnss.signals import SATELLITE_NAMES
from iono_pipeline.products.cube.layout import Layout
from iono_pipeline.store.schema import TRUTH_COLUMNS, column_attributes

DIMENSIONS = ("station", "time", "satellite")
_OWN_ATTRIBUTES: dict[str, dict[str, Any]] = {
    "ipp_lat_deg": {"standard_name": "latitude", "units": "degrees_north"},
    "ipp_lon_deg": {"standard_name": "longitude", "units": "degrees_east"},
    "source": {"long_name": "the sample's file, as its number for this station and day in the table of sources"},
    "step_basis": {"flag_values": [0, 1, 2], "flag_meanings": "usual_carriers spare_carrier first_carrier_alone"},
}
_TIME_ATTRIBUTES = {
    "standard_name": "time",
    "long_name": "GPS time",
    "axis": "T",
    "time_scale": "GPS",
    "units": "milliseconds since 1980-01-06",
    "calendar": "proleptic_gregorian",
    "units_metadata": "leap_seconds: none",
    "comment": "GPS time is ahead of UTC by the leap seconds since 1980. Days without data are left out.",
}


@dataclass(frozen=True)
class Variable:
    """A column of supertruth as integers: whole multiples of `scale` if it has one, and `fill` where it is missing."""

    name: str
    dtype: str
    scale: float | None = None

    @property
    def fill(self) -> int:
        return int(np.iinfo(self.dtype).min)

    @property
    def attributes(self) -> dict[str, Any]:
        attributes = column_attributes(self.name) | _OWN_ATTRIBUTES.get(self.name, {})
        attributes |= {"_FillValue": self.fill, "coordinates": "station_lat_deg station_lon_deg"}
        if self.scale:
            attributes["scale_factor"] = self.scale
        return attributes

    def packed(self, values: Array) -> Array:
        if self.scale:
            values = np.where(np.isnan(values), self.fill, np.rint(values / self.scale))
        return values.astype(self.dtype)


def _variable(name: str) -> Variable:
    """At the store's own precision. Integers are signed, which leaves room for the fill value."""
    form, _ = TRUTH_COLUMNS[name]
    if isinstance(form, float):
        return Variable(name, "int32", scale=form)
    return Variable(name, np.promote_types(form, "int8").name)


VARIABLES = tuple(_variable(name) for name in TRUTH_COLUMNS if name not in DIMENSIONS)


def coordinates(layout: Layout) -> xr.Dataset:
    """The cube without its variables. A station's position is its latest, or NaN if the store has none."""
    positions = dict.fromkeys(layout.stations, (np.nan, np.nan))
    for station_day in layout.surveys:
        if station_day.latitude_deg is not None and station_day.longitude_deg is not None:
            positions[station_day.station] = station_day.latitude_deg, station_day.longitude_deg
    latitude_deg, longitude_deg = np.array(list(positions.values())).T
    satellites = SATELLITE_NAMES[list(layout.satellites)]
    axes = {
        "station": ("station", np.array(layout.stations, object), {"long_name": "station"}),
        "time": ("time", layout.time_ms(), _TIME_ATTRIBUTES),
        "satellite": ("satellite", satellites, {"long_name": "satellite, as RINEX names it"}),
        "station_lat_deg": ("station", latitude_deg, {"long_name": "station latitude", "units": "degrees_north"}),
        "station_lon_deg": ("station", longitude_deg, {"long_name": "station longitude", "units": "degrees_east"}),
    }
    simulated = any(station_day.simulated for station_day in layout.surveys)
    attributes = {
        "Conventions": "CF-1.12",
        "title": "Ionospheric supertruth from SIMULATED data" if simulated else "Ionospheric supertruth",
        "source": "iono-pipeline",
        "time_scale": "GPS",
        "simulated": int(simulated),  # CF and NetCDF have no booleans
    }
    return xr.Dataset(coords=axes, attrs=attributes)


def sources(layout: Layout) -> pd.DataFrame:
    """A row for each file of each station-day. `source` is its number in the cube's variable of that name."""
    rows = []
    for station_day, survey in layout.surveys.items():
        for source, (file, samples) in enumerate(zip(survey.files, survey.samples, strict=True)):
            if samples:
                key = station_day.station, station_day.day, source
                rows.append((*key, file, samples, survey.interval_s, station_day.simulated))
    return pd.DataFrame(rows, columns=["station", "day", "source", "file", "samples", "interval_s", "simulated"])
