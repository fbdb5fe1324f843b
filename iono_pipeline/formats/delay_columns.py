"""The columns that a delay table may have, and the names that they go by.

A new number in the `truth` table needs one entry in `NUMBERS`, and is then imported too.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from iono_pipeline.errors import InputError
from iono_pipeline.gnss.signals import METRES_PER_TECU

_LARGEST_DELAY_M = 100_000.0


@dataclass(frozen=True)
class Number:
    """A numeric column: its names, the best first, each with the factor to the column's own unit; and its range."""

    factors: Mapping[str, float]
    low: float
    high: float


def _lengths(*stems: str) -> dict[str, float]:
    units = {"m": 1.0, "cm": 0.01, "mm": 0.001, "tecu": METRES_PER_TECU}
    return {f"{stem}_{unit}": scale for stem in stems for unit, scale in units.items()}


def _tec(*names: str) -> dict[str, float]:
    """A name that says TEC needs no unit."""
    return dict.fromkeys(names, METRES_PER_TECU)


def _angles(*stems: str) -> dict[str, float]:
    return {f"{stem}{unit}": 1.0 for stem in stems for unit in ("_deg", "")}


LABELS = {
    "station": ("station", "site", "station_id", "gps_site"),
    "satellite": ("satellite", "sat", "sv", "prn", "sat_id"),
    "system": ("gnss_type", "system", "constellation", "gnss", "sys", "sat_system", "satellite_system"),
    "arc": ("arc", "arc_id", "id_arc_valid", "id_arc"),
    "source": ("source",),
    "simulated": ("simulated",),
}
NUMBERS = {
    "slant_delay_m": Number(
        _lengths("slant_delay", "slant_tec", "slant", "stec")
        | _tec("stec_dcb_corrected", "stec", "slant_tec", "los_tec"),
        -_LARGEST_DELAY_M,
        _LARGEST_DELAY_M,
    ),
    "vertical_delay_m": Number(
        _lengths("vertical_delay", "vertical_tec", "vtec") | _tec("vtec", "vertical_tec"),
        -_LARGEST_DELAY_M,
        _LARGEST_DELAY_M,
    ),
    "code_delay_m": Number(_lengths("code_delay"), -np.inf, np.inf),
    "divergence_m": Number(_lengths("divergence"), -np.inf, np.inf),
    "sigma_m": Number(_lengths("sigma") | _tec("dlos_tec"), 0, _LARGEST_DELAY_M),
    "bias_sigma_m": Number(_lengths("bias_sigma"), 0, _LARGEST_DELAY_M),
    "elevation_deg": Number(_angles("elevation", "elev", "el", "ele", "elm"), -90, 90),
    "azimuth_deg": Number(_angles("azimuth", "az", "azi", "azm"), -360, 360),
    "ipp_lat_deg": Number(_angles("ipp_lat", "ipp_latitude", "lat_ipp"), -90, 90),
    "ipp_lon_deg": Number(_angles("ipp_lon", "ipp_longitude", "lon_ipp"), -360, 360),
    "votes": Number({"votes": 1.0}, 0, 255),
    "step_votes": Number({"step_votes": 1.0}, 0, 255),
    "step_basis": Number({"step_basis": 1.0}, 0, 255),
    "third_step_m": Number(_lengths("third_step"), -np.inf, np.inf),
    "range_jump_m": Number(_lengths("range_jump"), -np.inf, np.inf),
}


@dataclass(frozen=True)
class Writer:
    """A program whose tables are known by the columns in `signature`.

    `renamed` gives the meaning of names that would be too vague in another table. `marked_scale` is the time scale of
    the times that it marks as UTC, if that is known.
    """

    name: str
    signature: frozenset[str]
    renamed: Mapping[str, str] = field(default_factory=dict)
    marked_scale: Literal["gps", "utc"] | None = None


UNKNOWN_WRITER = Writer("", frozenset())
OWN_EXPORT = Writer("iono export", frozenset({"slant_delay_m", "votes", "bias_sigma_m", "divergence_m"}), {}, "gps")
PYGNSS_TEC = Writer("pygnss-tec", frozenset({"rx_lat", "rx_lon", "c1_code", "c2_code"}), {}, "utc")
PYTECGG = Writer("PyTECGg", frozenset({"epoch", "sv", "id_arc_valid"}), {}, "gps")
GPS_TEC = Writer(
    "GPS-TEC",
    frozenset({"time", "prn", "az", "ele", "lat", "lon", "stec", "vtec"}),
    {"lat": "ipp_lat", "lon": "ipp_lon"},
)
MADRIGAL = Writer(
    "Madrigal", frozenset({"gps_site", "sat_id", "los_tec"}), {"tec": "vtec", "gdlat": "ipp_lat", "glon": "ipp_lon"}
)


def writer_of(names: Sequence[str]) -> Writer:
    known = (OWN_EXPORT, PYGNSS_TEC, PYTECGG, GPS_TEC, MADRIGAL)
    return next((writer for writer in known if writer.signature <= set(names)), UNKNOWN_WRITER)


def match_columns(names: Sequence[str], writer: Writer) -> dict[str, str]:
    """The table's name for each of the `LABELS` and `NUMBERS` that it has."""
    by_meaning = {writer.renamed[name]: name for name in names if name in writer.renamed}
    by_meaning |= {name: name for name in names}
    spellings = LABELS | {column: tuple(number.factors) for column, number in NUMBERS.items()}
    found = {}
    for column, options in spellings.items():
        if name := next((by_meaning[option] for option in options if option in by_meaning), ""):
            require_once(name, names)
            found[column] = name
    return found


def require_once(name: str, names: Sequence[str]) -> None:
    if names.count(name) > 1:
        raise InputError(f"it has two columns named {name}")
