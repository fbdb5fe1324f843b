"""The stored form of tables: each column's unit, meaning and precision, declared once."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import xarray as xr

from iono_pipeline.columns import Array, units_of
from iono_pipeline.gnss.sampling import Grid
from iono_pipeline.gnss.signals import SYSTEMS
from iono_pipeline.store.encoding import CONSTANTS_AS_FILL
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


def stored_columns(samples: Supertruth) -> dict[str, Array]:
    """By the names that a store gives them."""
    columns = samples.arrays()
    return {"time": columns.pop("time_s"), **columns}


def truth_dataset(truth: StationTruth, attributes: Mapping[str, Any]) -> xr.Dataset:
    columns = stored_columns(truth.samples)
    variables = {}
    for name, (form, _) in TRUTH_COLUMNS.items():
        if isinstance(form, float):
            variables[name] = xr.Variable("sample", columns[name], column_attributes(name), {"scale_factor": form})
        else:
            variables[name] = xr.Variable("sample", np.asarray(columns[name], form), column_attributes(name))
    own = {"station": truth.station, "interval_s": truth.grid.interval_s, "phase_s": truth.grid.phase_s}
    own["step_tolerance_m"] = truth.step_tolerance_m
    dataset = xr.Dataset(variables, attrs={**own, "sources": list(truth.sources), **attributes})
    dataset.encoding = CONSTANTS_AS_FILL
    return dataset


def truth_arrays(unit: Unit) -> dict[str, Array]:
    """Every column of a station-day. One that was not read, or that an earlier release did not store, is NaN or 0."""
    return _completed(unit.arrays)


def _completed(arrays: Mapping[str, Array]) -> dict[str, Array]:
    count = len(arrays["time"])
    columns = {}
    for name, (form, _) in TRUTH_COLUMNS.items():
        if name in arrays:
            columns[name] = np.asarray(arrays[name], None if isinstance(form, float) else form)
        else:
            columns[name] = np.broadcast_to(np.uint8(0) if form == "uint8" else np.nan, count)
    return columns


def supertruth_of(arrays: Mapping[str, Array]) -> Supertruth:
    """From some columns, by the names that a store gives them. The others are NaN or 0."""
    columns = _completed(arrays)
    return Supertruth(time_s=columns.pop("time"), **columns)


def with_only(samples: Supertruth, names: Collection[str]) -> Supertruth:
    """As if only these columns had been read."""
    return supertruth_of({name: values for name, values in stored_columns(samples).items() if name in names})


def station_truth(unit: Unit) -> StationTruth:
    attributes = unit.attributes
    return StationTruth(
        attributes["station"],
        Grid(attributes["interval_s"], attributes["phase_s"]),
        supertruth_of(unit.arrays),
        tuple(attributes["sources"]),
        attributes.get("step_tolerance_m", StationTruth.step_tolerance_m),
    )
