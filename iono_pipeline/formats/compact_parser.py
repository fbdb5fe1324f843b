"""Regular compact (Hatanaka) RINEX 1 and 3, read as its plain text would be but without making that text."""

import re

import numpy as np

from iono_pipeline.formats import compact_kernel as compact
from iono_pipeline.formats import observation_kernel as records
from iono_pipeline.formats.observation import ObservationParser
from iono_pipeline.gnss.signals import SATELLITE_LIMIT, SYSTEMS

_OPENING = re.compile(
    rb"(?:1\.0.{57}CRINEX VERS   / TYPE *\r?\n.{60}CRINEX PROG / DATE *\r?\n {5}2"
    rb"|3\.0.{57}CRINEX VERS   / TYPE *\r?\n.{60}CRINEX PROG / DATE *\r?\n {5}[34]).{54}RINEX VERSION / TYPE"
)
_OPENING_LINES, _LABEL_AT, _LAST_EVENT = 2, 60, 5
_OUTCOMES = {compact.FINISHED: records.FINISHED, compact.FULL: records.FULL, compact.EVENT: records.EVENT}


class IrregularError(Exception):
    """The file is damaged or unusual, so another reader might make something else of it."""


def _require(regular: object) -> None:
    if not regular:
        raise IrregularError


class CompactParser(ObservationParser):
    def __init__(self, data: bytes, systems: str, kinds: str) -> None:
        _require(_OPENING.match(data) and data.endswith(b"\n") and b"\0" not in data)
        super().__init__(data, systems, kinds, _OPENING_LINES)
        self._progress = np.zeros(compact.STATE_SIZE, np.int64)
        self._epoch_line = np.zeros(compact.LONGEST_LINE, np.uint8)
        self._last_seen = np.zeros((SATELLITE_LIMIT, 2), np.int64)
        self._heads = np.empty((len(self._time_s), compact.HEAD_WIDTH), np.uint8)
        self._fields_of = np.zeros(len(SYSTEMS), np.int64)
        self._system_of_letter = records.SYSTEM_OF_LETTER.copy()
        self._system_of_letter[ord(" ")] = -1 if self._header.modern else SYSTEMS.index(self._header.blank_system)
        lines = self._lines_from(0)
        _require([line for line in lines if line.startswith(b"END OF HEADER", _LABEL_AT)] == lines[-1:])
        self._begin_series(lines)

    def _lines_from(self, first: int) -> list[bytes]:
        lines = self._data[self._offset(first) : self._offset(self._state[records.POSITION])].split(b"\n")[:-1]
        _require(all(_LABEL_AT < len(line) <= compact.LONGEST_LINE for line in lines))
        return lines

    def _begin_series(self, header_lines: list[bytes]) -> None:
        """The compression goes by the stated numbers of types, and the columns by their names. Both must agree."""
        for line in header_lines:
            modern = line.startswith(b"SYS / # / OBS TYPES", _LABEL_AT)
            if (modern or line.startswith(b"# / TYPES OF OBSERV", _LABEL_AT)) and line[:6].strip():
                stated = re.fullmatch(rb"([GRECJSI]) {3}([ \d]\d) " if modern else rb"() {4}([ \d]\d) ", line[:7])
                if not stated or modern != self._header.modern:
                    raise IrregularError
                self._fields_of[SYSTEMS.index(stated[1].decode()) if modern else slice(None)] = int(stated[2])
        _require(self._fields_of.tolist() == [len(self._header.codes.get(system, ())) for system in SYSTEMS])
        self._series = np.zeros((SATELLITE_LIMIT, self._fields * compact.SERIES_SIZE), np.int64)
        self._indicators = np.zeros((SATELLITE_LIMIT, 2 * self._fields), np.uint8)
        self._epoch_line[0] = 0  # so that the next epoch line must be given in full

    def _event(self) -> None:
        first = int(self._state[records.POSITION])
        super()._event()
        lines = self._lines_from(first)
        _require(len(lines) == self._state[records.EVENT_LINES])
        _require(b"&" not in self._data[self._offset(first - 1) + 1 : self._offset(first)])
        self._begin_series(lines)

    def _read_records(self) -> int:
        state, progress, modern = self._state, self._progress, self._header.modern
        progress[compact.POSITION] = state[records.POSITION]
        epoch = np.empty(len(self._time_s), np.int64)
        layout = self._system_of_letter, self._fields_of, self._column_of
        memory = progress, self._epoch_line, self._last_seen, self._series, self._indicators
        outputs = self._heads, epoch, self._satellite, self._values, self._flags
        outcome = compact.decode_records(self._text, self._newlines, modern, *layout, *memory, *outputs)
        _require(outcome != compact.IRREGULAR)

        rows, epochs = progress[compact.ROWS], progress[compact.EPOCHS]
        (flag, count), time_s = np.empty((2, epochs), np.int64), np.empty(epochs)
        records.read_epochs(self._heads.ravel(), compact.HEAD_WIDTH, modern, flag, count, time_s)
        _require(((flag >= 0) & (flag <= _LAST_EVENT)).all())
        self._time_s[:rows], self._epoch_flag[:rows] = time_s[epoch[:rows]], flag[epoch[:rows]]
        state[records.POSITION], state[records.ROWS] = progress[compact.POSITION], rows
        state[records.EPOCHS] += np.count_nonzero(flag <= 1)
        if outcome == compact.EVENT:
            state[records.EVENT_FLAG], state[records.EVENT_LINES] = flag[-1], count[-1]
        return _OUTCOMES[outcome]
