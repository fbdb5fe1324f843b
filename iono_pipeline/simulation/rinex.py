"""Writing RINEX 3.04. The headers are for GPS."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from iono_pipeline.columns import Array, starts
from iono_pipeline.compiled import kernel
from iono_pipeline.formats.observation_header import SIMULATED_MARK
from iono_pipeline.gnss.broadcast import Ephemerides
from iono_pipeline.gnss.observations import Observations
from iono_pipeline.gnss.signals import SATELLITE_NAMES, SYSTEMS
from iono_pipeline.gnss.time import to_datetime

RECEIVER_TYPE = "SIMULATED"
_BLANK, _MINUS, _DOT, _ZERO, _NEWLINE = (ord(character) for character in " -.0\n")
_LETTERS = np.frombuffer(SYSTEMS.encode(), np.uint8)
_EPOCH_WIDTH = 36


def _header(kind: str, records: Sequence[tuple[str, str]]) -> bytes:
    records = [
        (f"{'3.04':>9}{'':11}{kind:20}G: GPS", "RINEX VERSION / TYPE"),
        ("iono-pipeline", "PGM / RUN BY / DATE"),
        (SIMULATED_MARK, "COMMENT"),
        *records,
        ("", "END OF HEADER"),
    ]
    return "".join(f"{content:60}{label}\n" for content, label in records).encode()


def navigation_text(ephemerides: Ephemerides) -> bytes:
    lines = []
    for satellite, time_s, parameters in zip(*ephemerides.arrays().values(), strict=True):
        fields = [f"{value:19.12E}" for value in parameters]
        lines.append(f"{SATELLITE_NAMES[satellite]} {to_datetime(time_s):%Y %m %d %H %M %S}{''.join(fields[:3])}\n")
        lines += [f"    {''.join(fields[at : at + 4])}\n" for at in range(3, len(fields), 4)]
    return _header("N: GNSS NAV DATA", []) + "".join(lines).encode()


def _minute_and_seconds(time_s: float) -> tuple[datetime, float]:
    """Split before any rounding, so that a tag just short of a minute stays in the minute before."""
    minutes, seconds = divmod(round(time_s, 7), 60)
    return to_datetime(60 * minutes), seconds


def observation_text(
    table: Observations, marker: str, position_m: Array, interval_s: float, receiver_type: str = RECEIVER_TYPE
) -> bytes:
    minute, seconds = _minute_and_seconds(float(table.time_s.min()))
    header = [
        (marker, "MARKER NAME"),
        ("", "OBSERVER / AGENCY"),
        (f"{marker:20}{receiver_type}", "REC # / TYPE / VERS"),
        (f"{marker:20}SIMULATED", "ANT # / TYPE"),
        ("".join(f"{axis:14.4f}" for axis in position_m), "APPROX POSITION XYZ"),
        (f"{0:14.4f}" * 3, "ANTENNA: DELTA H/E/N"),
        (f"G{len(table.codes):5} {' '.join(table.codes)}", "SYS / # / OBS TYPES"),
        (f"{interval_s:10.3f}", "INTERVAL"),
        ("".join(f"{part:6}" for part in minute.timetuple()[:5]) + f"{seconds:13.7f}     GPS", "TIME OF FIRST OBS"),
        ("G", "SYS / PHASE SHIFT"),
    ]
    return _header("OBSERVATION DATA", header) + observation_records(table)


def observation_records(table: Observations) -> bytes:
    """All that follows the header."""
    table = table.take(np.lexsort((table.satellite, table.time_s)))
    firsts = np.flatnonzero(starts(table.time_s))
    tags = map(_minute_and_seconds, table.time_s[firsts].tolist())
    epochs = "".join(
        f"> {minute:%Y %m %d %H %M} {seconds:10.7f}  0{count:3}\n"
        for (minute, seconds), count in zip(tags, np.diff(firsts, append=len(table)).tolist(), strict=True)
    )
    body = _records(
        np.frombuffer(epochs.encode(), np.uint8), starts(table.time_s), table.satellite, table.values, table.flags
    )
    return body.tobytes()


@kernel
def _records(epoch_lines: Array, new_epoch: Array, satellite: Array, values: Array, flags: Array) -> Array:
    """Each value as F14.3 with its loss-of-lock flag, and an epoch line wherever one begins."""
    text = np.full(len(epoch_lines) + len(satellite) * (4 + 16 * values.shape[1]), _BLANK, np.uint8)
    at, taken = 0, 0
    for row in range(len(satellite)):
        for _ in range(_EPOCH_WIDTH if new_epoch[row] else 0):
            text[at] = epoch_lines[taken]
            at, taken = at + 1, taken + 1
        system, prn = divmod(satellite[row], 100)
        text[at], text[at + 1], text[at + 2] = _LETTERS[system], _ZERO + prn // 10, _ZERO + prn % 10
        at += 3
        for column in range(values.shape[1]):
            if not np.isnan(values[row, column]):
                digits, place = int(np.rint(abs(values[row, column]) * 1000)), 13
                while place >= 9 or (digits and place >= 0):
                    text[at + place] = _DOT if place == 10 else _ZERO + digits % 10
                    digits, place = digits if place == 10 else digits // 10, place - 1
                if values[row, column] < 0:
                    text[at + max(place, 0)] = _MINUS
            if flags[row, column]:
                text[at + 14] = _ZERO + flags[row, column]
            at += 16
        while text[at - 1] == _BLANK:
            at -= 1
        text[at] = _NEWLINE
        at += 1
    return text[:at]
