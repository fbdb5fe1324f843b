"""RINEX 2, 3 and 4 observation files."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.errors import InputError
from iono_pipeline.formats import observation_kernel as records
from iono_pipeline.formats.observation_header import ObservationHeader
from iono_pipeline.formats.rinex_header import Record, read_header
from iono_pipeline.formats.text import Unreadable
from iono_pipeline.gnss.observations import HALF_CYCLE, LOST_LOCK, POWER_FAILURE, Observations
from iono_pipeline.gnss.signals import SATELLITE_LIMIT, SYSTEMS
from iono_pipeline.gnss.time import to_gps_time

_BATCH_ROWS = 8192
_POWER_FAILED, _NEW_SITE, _SLIP_RECORDS = 1, 3, 6


@dataclass(frozen=True, eq=False)
class Site:
    """What was observed under one marker name, by system letter. Times are GPS time."""

    marker: str
    position_m: tuple[float, float, float]
    serial: str
    receiver_type: str
    observations: dict[str, Observations]


@dataclass(frozen=True, eq=False)
class ObservationFile:
    """`epochs` counts those with flag 0 or 1. `problems` says what could not be read.

    `stated_end_s` is the last epoch by the header's word, or 0. Excerpts often keep that of their whole file.
    """

    version: float
    epochs: int
    sites: tuple[Site, ...]
    glonass_channels: dict[int, int]
    simulated: bool
    stated_end_s: float
    problems: tuple[str, ...]


def parse_observations(data: bytes, systems: str = SYSTEMS, kinds: str = "") -> ObservationFile:
    """Parse plain RINEX text. `kinds` limits the observations by first letter: `CL` is code and carrier."""
    return ObservationParser(data, systems, kinds).parse()


class ObservationParser:
    """Follows the header and the events, and gathers the batches of rows that `_read_records` gives."""

    def __init__(self, data: bytes, systems: str, kinds: str, header_line: int = 0) -> None:
        self._data, self._systems, self._kinds = data, systems, kinds
        self._text = np.frombuffer(data, np.uint8)
        self._newlines = records.line_ends(self._text)
        self._state = np.zeros(records.STATE_SIZE, np.int64)
        self._state[records.POSITION] = header_line
        self._sites: dict[str, Site] = {}
        self._batches: dict[str, dict[str, list[Observations]]] = defaultdict(lambda: defaultdict(list))
        self._channels: dict[int, int] = {}
        self._power_failed = False
        self._begin_header()

    def parse(self) -> ObservationFile:
        while (outcome := self._parse_batch()) != records.FINISHED:
            if outcome == records.EVENT:
                self._event()
            elif outcome == records.NEW_HEADER:  # files joined end to end
                self._begin_header()
        unreadable = Unreadable()
        unreadable.add(int(self._state[records.FIRST_UNREADABLE]), int(self._state[records.UNREADABLE]))
        problems = unreadable.problems("line or field")
        if self._state[records.CUT_SHORT]:
            problems = ("cut short in its last epoch", *problems)
        for marker, site in self._sites.items():
            site.observations.update({s: Observations.concatenate(b) for s, b in self._batches[marker].items()})
        sites = tuple(site for site in self._sites.values() if site.observations) or (self._site(),)
        epochs = int(self._state[records.EPOCHS])
        return ObservationFile(
            self._header.version, epochs, sites, self._channels, self._header.simulated, self._header.last_s, problems
        )

    def _offset(self, line: int) -> int:
        return int(self._newlines[line - 1]) + 1 if line else 0

    def _begin_header(self) -> None:
        header = read_header(self._data, self._offset(self._state[records.POSITION]))
        if self._sites and header.records[0].content[20].upper() != "O":
            line = self._state[records.POSITION] + 1
            raise InputError(f"a RINEX file of another kind is joined to it at line {line}; give the two apart")
        self._header = ObservationHeader(header)
        self._state[records.POSITION] += len(header.records)
        self._lay_out()

    def _event(self) -> None:
        first = int(self._state[records.POSITION])
        found = []
        for line in range(first, min(first + self._state[records.EVENT_LINES], len(self._newlines))):
            record = Record.parse(self._data[self._offset(line) : self._newlines[line]])
            if record.label[:1].isdigit() or (not record.label and record.content.strip()[:1] in tuple(">0123456789")):
                break  # the count was too high, and these are data again
            found.append(record)
        self._state[records.POSITION] += len(found)
        self._power_failed |= self._state[records.EVENT_FLAG] == _NEW_SITE
        if any(record.label != "COMMENT" for record in found):
            self._header.update(found)
            self._lay_out()

    def _site(self) -> Site:
        header = self._header
        return Site(header.marker, header.position_m, header.serial, header.receiver_type, {})

    def _lay_out(self) -> None:
        """Give each wanted field of each system a column."""
        header = self._header
        self._channels |= header.channels
        self._fields = max(1, *map(len, header.codes.values()))
        self._column_of = np.full((len(SYSTEMS), self._fields), -1)
        self._codes: dict[str, tuple[str, ...]] = {}
        for system, codes in header.codes.items():
            wanted = tuple(dict.fromkeys(code for code in codes if not self._kinds or code[0] in self._kinds))
            if system in self._systems and wanted:
                self._codes[system] = wanted
                self._column_of[SYSTEMS.index(system), [codes.index(code) for code in wanted]] = range(len(wanted))
        shape = (_BATCH_ROWS, max(map(len, self._codes.values()), default=0))
        self._time_s, self._satellite = np.empty(_BATCH_ROWS), np.empty(_BATCH_ROWS, np.int16)
        self._epoch_flag = np.empty(_BATCH_ROWS, np.uint8)
        self._values, self._flags = np.empty(shape), np.empty(shape, np.uint8)

    def _read_records(self) -> int:
        header = self._header
        return records.parse_records(
            self._text,
            self._newlines,
            header.modern,
            SYSTEMS.index(header.blank_system),
            self._fields,
            self._column_of,
            self._state,
            self._time_s,
            self._satellite,
            self._epoch_flag,
            self._values,
            self._flags,
        )

    def _parse_batch(self) -> int:
        header, outcome = self._header, self._read_records()
        count = self._state[records.ROWS]
        if not count:
            return outcome
        time_s, epoch_flag = self._time_s[:count], self._epoch_flag[:count]
        if self._power_failed:
            epoch_flag[time_s == time_s[0]] = _POWER_FAILED
            self._power_failed = False
        self._sites.setdefault(header.marker, self._site())
        system_index = self._satellite[:count] // 100
        for system, codes in self._codes.items():
            rows = np.flatnonzero(system_index == SYSTEMS.index(system))
            if len(rows):
                values, flags = (np.take(both[:, : len(codes)], rows, axis=0) for both in (self._values, self._flags))
                table = Observations(
                    to_gps_time(time_s[rows], header.time_scale), self._satellite[rows], codes, values, flags
                )
                self._rescale(table, system)
                self._keep(table, epoch_flag[rows], self._batches[header.marker][system])
        return outcome

    def _rescale(self, table: Observations, system: str) -> None:
        header = self._header
        for column, code in enumerate(table.codes):
            if (scale := header.scale(system, code)) != 1:
                table.values[:, column] /= scale
            if system == "G" and code[0] == "L" and any(header.squared.values()):
                # In RINEX 2 the bit means "the opposite of the header's wavelength factor".
                squared = np.full(SATELLITE_LIMIT, header.squared.get((code[1], 0), False))
                for (band, satellite), factor_two in header.squared.items():
                    if band == code[1]:
                        squared[satellite] = factor_two
                table.flags[squared[table.satellite], column] ^= HALF_CYCLE

    @staticmethod
    def _keep(table: Observations, epoch_flag: Array, batches: list[Observations]) -> None:
        if not epoch_flag.any():
            batches.append(table)
            return
        table.flags[epoch_flag == _POWER_FAILED] |= POWER_FAILURE
        reports = epoch_flag == _SLIP_RECORDS
        batches.append(table.take(~reports))
        for time_s, satellite in zip(table.time_s[reports], table.satellite[reports], strict=True):
            for batch in batches[-2:]:
                batch.flags[(batch.time_s == time_s) & (batch.satellite == satellite)] |= LOST_LOCK
