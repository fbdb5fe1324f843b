"""IONEX maps of vertical delay, and the P1-P2 biases in their headers."""

import contextlib
from dataclasses import dataclass

import numpy as np
import xarray as xr

from iono_pipeline.errors import InputError
from iono_pipeline.formats.bias import LEGACY_CODES
from iono_pipeline.formats.rinex_header import Header, read_header
from iono_pipeline.formats.text import Unreadable, lines_of, number
from iono_pipeline.gnss.code_biases import CodeBias, CodeBiases
from iono_pipeline.gnss.signals import METRES_PER_TECU, SATELLITE_NAMES, satellite_number
from iono_pipeline.gnss.time import DAY_S, gps_seconds

MISSING = 9999
_MOST_NODES = 7201


@dataclass(frozen=True, eq=False)
class IonexFile:
    """`vertical_delay_m` has the dimensions time_s, latitude_deg and longitude_deg."""

    vertical_delay_m: xr.DataArray
    shell_height_km: float
    biases: CodeBiases
    problems: tuple[str, ...]


def parse_ionex(data: bytes) -> IonexFile:
    header = read_header(data)
    try:
        latitude, longitude = _axis(header, "LAT1 / LAT2 / DLAT"), _axis(header, "LON1 / LON2 / DLON")
        height_km = number(header.contents("HGT1 / HGT2 / DHGT")[0][2:8])
        exponent = int((header.contents("EXPONENT") or ["-1"])[0])
    except (ValueError, IndexError, ZeroDivisionError, OverflowError):
        raise InputError("its header does not define a grid") from None
    unreadable = Unreadable()
    maps: dict[float, np.ndarray] = {}
    values: list[float] | None = None
    time_s = np.nan
    for index, line in enumerate(lines_of(data[header.end :]), len(header.records) + 1):
        label = line[60:].strip()
        try:
            if label == "START OF TEC MAP":
                values, time_s = [], np.nan
            elif label == "EXPONENT":
                exponent = int(line[:6])
            elif values is None or label in ("LAT/LON1/LON2/DLON/H", "COMMENT"):
                continue
            elif label == "EPOCH OF CURRENT MAP":
                year, month, day, hour, minute, second = (int(number(word)) for word in line[:60].split())
                time_s = gps_seconds(year, month, day, hour, minute, second)
            elif label == "END OF TEC MAP":
                counts = np.array(values).reshape(len(latitude), len(longitude))
                maps[int(time_s)] = np.where(counts == MISSING, np.nan, counts * 10.0**exponent * METRES_PER_TECU)
                values = None
            else:
                values += [int(line[at : at + 5]) for at in range(0, len(line.rstrip()), 5)]
        except (ValueError, OverflowError):
            unreadable.add(index)
            values = None
    unreadable.refuse_if_empty(len(maps), "whole map")
    times_s = np.array(sorted(maps), float)
    axes = {"time_s": times_s, "latitude_deg": latitude, "longitude_deg": longitude}
    delay = xr.DataArray(np.array([maps[time] for time in times_s]), axes, list(axes), attrs={"units": "m"})
    start_s = times_s[0] // DAY_S * DAY_S
    biases = _biases(header, start_s, max(np.ceil(times_s[-1] / DAY_S) * DAY_S, start_s + DAY_S))
    problems = unreadable.problems("map") + (() if values is None else ("cut short in its last map",))
    return IonexFile(delay, height_km, biases, problems)


def _axis(header: Header, label: str) -> np.ndarray:
    first, last, step = (number(header.contents(label)[0][at : at + 6]) for at in (2, 8, 14))
    nodes = round((last - first) / step) + 1
    if not 0 < nodes <= _MOST_NODES:
        raise ValueError(label)
    return first + step * np.arange(nodes)


def _biases(header: Header, start_s: float, end_s: float) -> CodeBiases:
    rows = []
    for record in header.records:
        system = record.content[3].strip() or "G"
        if not record.label.endswith("/ BIAS / RMS") or system not in LEGACY_CODES:
            continue
        with contextlib.suppress(ValueError):  # a missing bias is estimated, and its source says so
            if record.label.startswith("PRN"):
                owner, values = SATELLITE_NAMES[satellite_number(record.content[3:6])], record.content[6:]
            else:
                owner, values = record.content[6:10].upper(), record.content[20:]
            bias_ns, sigma_ns = map(number, values.split()[:2])
            codes = LEGACY_CODES[system]
            rows.append(CodeBias(owner, system, codes["P1"], codes["P2"], start_s, end_s, bias_ns, sigma_ns))
    return CodeBiases.from_rows(rows)
