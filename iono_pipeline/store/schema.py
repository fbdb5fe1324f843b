"""The stored form of tables: each column's unit, meaning and precision, declared once."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from iono_pipeline.columns import Array, units_of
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
    "step_votes": ("uint8", "receivers that agreed on the step from the sample before; 0 if none is known to"),
    "step_basis": ("uint8", "that step is from 0 the usual two carriers, 1 a spare carrier, 2 the first carrier alone"),
    "third_step_m": (DELAY_STEP_M, "that step as a third frequency saw it"),
    "range_jump_m": (DELAY_STEP_M, "jump of the ionosphere-free carrier in that step, less the modelled range"),
}
_TIME_UNITS = {"units": "seconds since 1980-01-06", "calendar": "proleptic_gregorian"}


def table_dataset(arrays: Mapping[str, Array], attributes: Mapping[str, Any], rows: str = "row") -> xr.Dataset:
    """Columns for the pipeline's own use, stored exactly."""
    variables = {name: ((rows, f"{name}_part")[: values.ndim], values) for name, values in arrays.items()}
    return xr.Dataset(variables, attrs=dict(attributes))


def column_attributes(name: str) -> dict[str, str]:
    """The meaning and the unit of a column of supertruth."""
    return {"long_name": TRUTH_COLUMNS[name][1]} | (_TIME_UNITS if name == "time" else units_of(name))


def truth_dataset(truth: StationTruth, attributes: Mapping[str, Any]) -> xr.Dataset:
    columns = truth.samples.arrays() | {"time": truth.samples.time_s}
    variables = {}
    for name, (form, _) in TRUTH_COLUMNS.items():
        if isinstance(form, float):
            variables[name] = xr.Variable("sample", columns[name], column_attributes(name), {"scale_factor": form})
        else:
            variables[name] = xr.Variable("sample", np.asarray(columns[name], form), column_attributes(name))
    own = {"station": truth.station, "interval_s": truth.grid.interval_s, "phase_s": truth.grid.phase_s}
    own["step_tolerance_m"] = truth.step_tolerance_m
    return xr.Dataset(variables, attrs={**own, "sources": list(truth.sources), **attributes})


def truth_arrays(unit: Unit) -> dict[str, Array]:
    """Every column of a station-day. One that was not read, or that an earlier release did not store, is NaN or 0."""
    count = len(unit.arrays["time"])
    absent = {
        name: np.broadcast_to(np.uint8(0) if form == "uint8" else np.nan, count)
        for name, (form, _) in TRUTH_COLUMNS.items()
    }
    return {name: unit.arrays.get(name, absent[name]) for name in TRUTH_COLUMNS}


def station_truth(unit: Unit) -> StationTruth:
    columns, about = truth_arrays(unit), unit.attributes
    return StationTruth(
        about["station"],
        Grid(about["interval_s"], about["phase_s"]),
        Supertruth(time_s=columns.pop("time"), **columns),
        tuple(about["sources"]),
        about.get("step_tolerance_m", StationTruth.step_tolerance_m),
    )
