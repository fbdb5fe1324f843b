"""The stored form of tables: each column's unit, meaning and precision, declared once."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from iono_pipeline.columns import Array
from iono_pipeline.gnss.sampling import Grid
from iono_pipeline.gnss.signals import SYSTEMS
from iono_pipeline.store.units import Unit
from iono_pipeline.truth.supertruth import StationTruth, Supertruth

DELAY_STEP_M, ANGLE_STEP_DEG = 1e-4, 1e-5
# For each column: its type, or the step that it is rounded to, and its meaning.
TRUTH_COLUMNS: dict[str, tuple[str | float, str]] = {
    "time": ("float64", "GPS time"),
    "satellite": ("int16", f"PRN plus 100 times the place of the system's letter in {SYSTEMS}"),
    "arc": ("int64", "samples of one station, satellite and arc have continuous carrier"),
    "elevation_deg": (ANGLE_STEP_DEG, "elevation"),
    "azimuth_deg": (ANGLE_STEP_DEG, "azimuth, clockwise from north"),
    "ipp_lat_deg": (ANGLE_STEP_DEG, "latitude of the pierce point"),
    "ipp_lon_deg": (ANGLE_STEP_DEG, "longitude of the pierce point"),
    "slant_delay_m": (DELAY_STEP_M, "slant delay at GPS L1"),
    "vertical_delay_m": (DELAY_STEP_M, "slant delay over obliquity"),
    "sigma_m": (DELAY_STEP_M, "uncertainty of the slant delay from levelling and carrier noise"),
    "votes": ("uint8", "receivers that agreed"),
    "bias_sigma_m": (DELAY_STEP_M, "uncertainty of the slant delay from hardware biases"),
    "code_delay_m": (DELAY_STEP_M, "slant delay from the two codes alone"),
    "divergence_m": (DELAY_STEP_M, "code-carrier divergence on the first frequency, levelled onto the slant delay"),
    "source": ("int16", "the sample's file, as a place in the attribute sources"),
}
_TIME_UNITS = {"units": "seconds since 1980-01-06", "calendar": "proleptic_gregorian"}


def table_dataset(arrays: Mapping[str, Array], attributes: Mapping[str, Any], rows: str = "row") -> xr.Dataset:
    """Columns for the pipeline's own use, stored exactly."""
    variables = {name: ((rows, f"{name}_part")[: values.ndim], values) for name, values in arrays.items()}
    return xr.Dataset(variables, attrs=dict(attributes))


def truth_dataset(truth: StationTruth, attributes: Mapping[str, Any]) -> xr.Dataset:
    columns = truth.samples.arrays() | {"time": truth.samples.time_s}
    variables = {}
    for name, (form, meaning) in TRUTH_COLUMNS.items():
        if isinstance(form, float):
            about = {"long_name": meaning, "units": "m" if name.endswith("_m") else "degree"}
            variables[name] = xr.Variable("sample", columns[name], about, encoding={"scale_factor": form})
        else:
            about = {"long_name": meaning} | (_TIME_UNITS if name == "time" else {})
            variables[name] = xr.Variable("sample", np.asarray(columns[name], form), about)
    own = {"station": truth.station, "interval_s": truth.grid.interval_s, "phase_s": truth.grid.phase_s}
    return xr.Dataset(variables, attrs={**own, "sources": list(truth.sources), **attributes})


def station_truth(unit: Unit) -> StationTruth:
    """Columns that were not read are NaN."""
    absent = np.broadcast_to(np.nan, len(unit.arrays["time"]))
    columns = {name: unit.arrays.get(name, absent) for name in TRUTH_COLUMNS}
    about = unit.attributes
    samples = Supertruth(time_s=columns.pop("time"), **columns)
    return StationTruth(about["station"], Grid(about["interval_s"], about["phase_s"]), samples, tuple(about["sources"]))
