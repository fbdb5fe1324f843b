"""Writing maps of vertical delay as IONEX 1.0."""

import math
import textwrap
from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from iono_pipeline.columns import Array
from iono_pipeline.formats.ionex import MISSING
from iono_pipeline.gnss.geometry import EARTH_RADIUS_KM
from iono_pipeline.gnss.signals import METRES_PER_TECU
from iono_pipeline.gnss.time import to_datetime

_EXPONENT, _VALUES_PER_LINE = -1, 16


def ionex_text(
    delay_m: xr.DataArray, sigma_m: xr.DataArray, step_deg: float, shell_height_km: float, comments: Sequence[str]
) -> bytes:
    """Both arrays have the dimensions time_s, latitude_deg and longitude_deg, whose last two rise by `step_deg`."""
    delay_m, sigma_m = _on_readable_axes(delay_m, step_deg), _on_readable_axes(sigma_m, step_deg)
    time_s, latitude_deg, longitude_deg = (delay_m[name].values for name in delay_m.dims)
    steps_s = np.unique(np.diff(time_s))
    across = _decimals(longitude_deg[0], longitude_deg[-1], step_deg)
    lines = [
        _record(f"{1.0:8.1f}{'':12}{'IONOSPHERE MAPS':20}GNS", "IONEX VERSION / TYPE"),
        _record("iono-pipeline", "PGM / RUN BY / DATE"),
        *(_record(line, "COMMENT") for comment in comments for line in textwrap.wrap(comment, 60)),
        _record(_epoch(time_s[0]), "EPOCH OF FIRST MAP"),
        _record(_epoch(time_s[-1]), "EPOCH OF LAST MAP"),
        _record(f"{int(steps_s[0]) if len(steps_s) == 1 else 0:6d}", "INTERVAL"),
        _record(f"{len(time_s):6d}", "# OF MAPS IN FILE"),
        _record("  COSZ", "MAPPING FUNCTION"),
        _record(f"{0.0:8.1f}", "ELEVATION CUTOFF"),  # zero stands for unknown
        _record("Carrier phase levelled to code", "OBSERVABLES USED"),
        _record(f"{EARTH_RADIUS_KM:8.1f}", "BASE RADIUS"),
        _record(f"{2:6d}", "MAP DIMENSION"),
        _record("  " + _decimals(shell_height_km, shell_height_km, 0), "HGT1 / HGT2 / DHGT"),
        _record(
            "  " + _decimals(latitude_deg[0], latitude_deg[-1], latitude_deg[1] - latitude_deg[0]), "LAT1 / LAT2 / DLAT"
        ),
        _record("  " + across, "LON1 / LON2 / DLON"),
        _record(f"{_EXPONENT:6d}", "EXPONENT"),
        _record("", "END OF HEADER"),
    ]
    headings = [
        _record(f"  {_decimals(row_deg)}{across}{_decimals(shell_height_km)}", "LAT/LON1/LON2/DLON/H")
        for row_deg in latitude_deg
    ]
    for kind, maps_m in (("TEC", delay_m), ("RMS", sigma_m)):
        for number, (moment_s, map_m) in enumerate(zip(time_s, maps_m.values, strict=True), 1):
            lines += [
                _record(f"{number:6d}", f"START OF {kind} MAP"),
                _record(_epoch(moment_s), "EPOCH OF CURRENT MAP"),
            ]
            lines += [*_rows(headings, map_m), _record(f"{number:6d}", f"END OF {kind} MAP")]
    return "\n".join([*lines, _record("", "END OF FILE"), ""]).encode("ascii")


def _on_readable_axes(maps_m: xr.DataArray, step_deg: float) -> xr.DataArray:
    """The same maps on axes that RTKLIB accepts.

    It silently reads no map unless each axis has two nodes or more, and either rises to a positive last value or falls
    to a negative one. Latitudes fall, as is usual, wherever that is allowed.
    """
    _, north, east = maps_m.dims
    for axis in (north, east):
        if maps_m.sizes[axis] == 1:  # the further node has no values, and lies towards zero so as not to pass a pole
            node_deg = float(maps_m[axis][0])
            maps_m = maps_m.reindex({axis: sorted([node_deg, node_deg - math.copysign(step_deg, node_deg)])})
    if maps_m[east][-1] <= 0:
        maps_m = maps_m.assign_coords({east: maps_m[east] + 360})
    return maps_m.isel({north: slice(None, None, -1)}) if maps_m[north][0] < 0 else maps_m


def _rows(headings: Sequence[str], map_m: Array) -> Iterator[str]:
    counts = np.nan_to_num(np.rint(map_m / METRES_PER_TECU / 10.0**_EXPONENT), nan=MISSING).astype(int)
    for heading, row in zip(headings, counts.tolist(), strict=True):
        yield heading
        for first in range(0, len(row), _VALUES_PER_LINE):
            yield "".join(f"{count:5d}" for count in row[first : first + _VALUES_PER_LINE])


def _record(content: str, label: str) -> str:
    return f"{content:60}{label:20}"


def _decimals(*values: float) -> str:
    return "".join(f"{value:6.1f}" for value in values)


def _epoch(time_s: float) -> str:
    return "".join(f"{part:6d}" for part in to_datetime(time_s).timetuple()[:6])
