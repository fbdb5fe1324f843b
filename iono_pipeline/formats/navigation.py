"""RINEX 2, 3 and 4 navigation files: GPS, GLONASS, Galileo, BeiDou and QZSS."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from iono_pipeline.errors import InputError
from iono_pipeline.formats.rinex_header import Header, joined_files, read_header
from iono_pipeline.formats.text import Unreadable, lines_of, number
from iono_pipeline.gnss import glonass
from iono_pipeline.gnss.broadcast import Ephemerides
from iono_pipeline.gnss.kepler import PARAMETERS
from iono_pipeline.gnss.signals import BAND_PAIRS, SYSTEMS, satellite_number
from iono_pipeline.gnss.time import gps_seconds, to_gps_time

_VERSION_2_SYSTEMS = {"N": "G", "G": "R", "E": "E", "L": "E", "H": "S", "J": "J", "C": "C"}
# Messages of RINEX 4 whose layout is that of RINEX 3. The newer ones repeat the same orbits.
_MESSAGES = ("LNAV", "FDMA", "INAV", "FNAV", "D1", "D2")
_TIME_SCALES = {"R": "UTC", "C": "BDT"}


@dataclass(frozen=True, eq=False)
class NavigationFile:
    """`passed_over` counts records that hold no orbit of a supported system, by their type."""

    version: float
    ephemerides: Ephemerides
    passed_over: dict[str, int]
    problems: tuple[str, ...]


def parse_navigation(data: bytes, systems: str = SYSTEMS) -> NavigationFile:
    """The records of one file, or of several joined end to end. `version` is that of the first."""
    version = _checked_header(data).version
    passed_over: Counter[str] = Counter()
    unreadable = Unreadable()
    rows, problems = [], []
    for lines_before, part in joined_files(data):
        try:
            header = _checked_header(part)
        except InputError as error:
            problems.append(f"the file joined at line {lines_before + 1} was left out: {error}")
            continue
        for first, lines in _wanted_records(header, lines_of(part[header.end :]), systems, passed_over):
            try:
                rows.append(_ephemeris(lines))
            except (ValueError, IndexError, OverflowError):
                unreadable.add(lines_before + len(header.records) + first + 1)
    unreadable.refuse_if_empty(len(rows) + passed_over.total(), "ephemerides")
    table = np.array(rows).reshape(-1, PARAMETERS + 2)
    satellite, time_s = table[:, 0].astype(np.int16), table[:, 1].copy()
    for system, scale in _TIME_SCALES.items():
        of_system = satellite // 100 == SYSTEMS.index(system)
        time_s[of_system] = to_gps_time(time_s[of_system], scale)
    ephemerides = Ephemerides(satellite, time_s, table[:, 2:].copy())
    return NavigationFile(version, ephemerides, dict(passed_over), (*problems, *unreadable.problems()))


def _checked_header(data: bytes) -> Header:
    header = read_header(data)
    if not 1 <= header.version < 5:
        raise InputError(f"RINEX version {header.version:g} is not supported; 2, 3 and 4 are")
    kind = header.records[0].content[20:].upper()
    if kind[0] in "OMC" and "NAV" not in kind:
        raise InputError("it is not a navigation file")
    return header


def _wanted_records(
    header: Header, body: list[str], systems: str, passed_over: Counter[str]
) -> Iterator[tuple[int, list[str]]]:
    """Each ephemeris of these systems, as its place in `body` and its lines in the columns of RINEX 3.

    The other records are counted in `passed_over`.
    """
    version = header.version
    letter = _VERSION_2_SYSTEMS.get(header.records[0].content[20].upper(), "G")
    if letter == "G" and "GLONASS" in header.records[0].content.upper():
        letter = "R"
    for first, lines in _records(body, version):
        if lines[0].startswith(">"):
            words = lines.pop(0)[1:].split()
            if len(words) < 3 or words[0] != "EPH" or words[2] not in _MESSAGES:
                passed_over[" ".join(words[:1] + words[2:3])] += 1
                continue
        if lines and version < 3 and not lines[0][0].isalpha():
            lines = [letter + lines[0], *(" " + line for line in lines[1:])]
        system = lines[0][0] if lines else "?"
        if system.isalpha() and (system not in BAND_PAIRS or system not in systems):
            passed_over[system] += 1
        else:
            yield first, lines


def _records(lines: list[str], version: float) -> Iterator[tuple[int, list[str]]]:
    """Split where a record visibly begins, so that one of unknown or wrong length harms no other."""
    firsts = [i for i, line in enumerate(lines) if (line[:1] == ">" if version >= 4 else line[:2].strip())]
    for first, stop in zip(firsts, [*firsts[1:], len(lines)], strict=False):
        yield first, [line for line in lines[first:stop] if line.strip()]


def _ephemeris(lines: list[str]) -> list[float]:
    is_glonass = lines[0][0] == "R"
    # The last line of a Kepler record holds nothing that is needed, but shows that the one before it is whole.
    if len(lines) not in ((4, 5) if is_glonass else (8,)) or (is_glonass and len(lines[3].rstrip()) < 61):
        raise ValueError("wrong number of lines")
    year, month, day, hour, minute, second = lines[0][3:23].split()
    time_s = gps_seconds(int(year), int(month), int(day), int(hour), int(minute), number(second))
    fields = [lines[0][at : at + 19] for at in (23, 42, 61)]
    fields += [line[at : at + 19] for line in lines[1 : 4 if is_glonass else 7] for at in (4, 23, 42, 61)]
    parameters = [number(field) for field in fields]
    if is_glonass and parameters[glonass.CHANNEL] > 127:  # written as an unsigned byte
        parameters[glonass.CHANNEL] -= 256
    return [satellite_number(lines[0][:3]), time_s, *parameters, *[0.0] * (PARAMETERS - len(parameters))]
