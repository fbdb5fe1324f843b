"""SP3 precise orbits, versions a to d."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.formats.text import Unreadable, lines_of, number
from iono_pipeline.gnss.precise import OrbitTable
from iono_pipeline.gnss.signals import LIGHT_M_S, SYSTEMS, satellite_number
from iono_pipeline.gnss.time import gps_seconds, to_gps_time

_NO_CLOCK_US = 999_999.0


@dataclass(frozen=True, eq=False)
class Sp3File:
    version: str
    orbits: OrbitTable
    problems: tuple[str, ...]


def parse_sp3(data: bytes) -> Sp3File:
    """The orbits of an SP3 file.

    Each position names its own satellite, so an epoch may lack any. A position of zero is absent too.

    Files that were joined end to end each keep their own time scale.
    """
    lines = lines_of(data)
    scale = ""
    unreadable = Unreadable()
    rows, time_s = [], np.nan
    for index, line in enumerate(lines):
        try:
            if line.startswith("##"):  # a header's second line; its first may be run into the line before
                scale, time_s = "", np.nan
            elif line.startswith("%c"):
                scale = scale or line[9:12]
            elif line.startswith("*"):
                time_s = np.nan
                time_s = _epoch_s(line, scale)
            elif line.startswith("P") and line[1:2] in f" 0{SYSTEMS}":
                if len(line) < 46 or np.isnan(time_s):
                    raise ValueError("no whole position or no epoch")
                clock_us = number(line[46:60]) if len(line.rstrip()) >= 60 else _NO_CLOCK_US
                position_km = [number(line[at : at + 14]) for at in (4, 18, 32)]
                if any(position_km):
                    rows.append([satellite_number(line[1:4]), time_s, *position_km, clock_us])
        except (ValueError, OverflowError):
            unreadable.add(index + 1)
    unreadable.refuse_if_empty(len(rows), "satellite positions")
    table = np.array(rows)
    clock_m = np.where(np.abs(table[:, 5]) < _NO_CLOCK_US, table[:, 5] * 1e-6 * LIGHT_M_S, np.nan)
    orbits = OrbitTable(table[:, 0].astype(np.int16), table[:, 1].copy(), table[:, 2:5] * 1e3, clock_m)
    return Sp3File(lines[0][1].strip() or "a", orbits, unreadable.problems())


def _epoch_s(line: str, scale: str) -> float:
    """The GPS time of an epoch line."""
    year, month, day, hour, minute, second = line[1:].split()
    stated_s = gps_seconds(int(year), int(month), int(day), int(hour), int(minute), number(second))
    return float(to_gps_time(np.array(stated_s), scale))
