"""The compiled decoder of compact (Hatanaka) RINEX records. It takes only the regular form, and repairs nothing.

An epoch is a line of text, a line for the clock, and a line for each satellite. Text is given as its changes from the
epoch before. A number is empty, `order&value` to begin a series, or else the series' next difference of that order.
"""

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.compiled import filling_kernel, kernel_part

# Why `decode_records` returned.
FINISHED, FULL, EVENT, IRREGULAR = range(4)
# Entries of its `state`. `SERIAL` numbers the epochs, and skips one wherever all series must begin anew.
POSITION, ROWS, EPOCHS, SERIAL = range(4)
STATE_SIZE = 4
# A series holds its last value and differences, how many differences it has so far, and how many it may have.
_MOST_DIFFERENCES, _DIFFERENCES, _ORDER = 5, 6, 7
SERIES_SIZE = 8
LONGEST_LINE, HEAD_WIDTH = 1000, 35

_BLANK, _MINUS, _ZERO, _RETURN, _MARK, _AMPERSAND = (ord(character) for character in " -0\r>&")
_ENDED = _BAD = -1
_MOST_SATELLITES, _MOST_DIGITS = 99, 15
_LEAST, _MOST = -(10**12), 10**13  # thousandths that overflow fourteen columns
_U = np.uint64  # an unsigned index spares the test for a negative one


@kernel_part
def _line(text: Array, newlines: Array, line: int) -> tuple[int, int]:
    start, end = newlines[line - 1] + 1, newlines[line]
    return start, end - (text[end - 1] == _RETURN)


@kernel_part
def _patch(text: Array, start: int, end: int, kept: Array) -> None:
    """A blank leaves a character as it was, and an ampersand blanks it."""
    for k in range(end - start):
        new = text[_U(start + k)]
        kept[k] = kept[k] if new == _BLANK else _BLANK if new == _AMPERSAND else new


@kernel_part
def _number(line: Array, start: int, width: int) -> int:
    """A right-justified whole number."""
    value = _BAD
    for k in range(start, start + width):
        if 0 <= line[k] - _ZERO <= 9:
            value = max(value, 0) * 10 + line[k] - _ZERO
        elif line[k] != _BLANK or value != _BAD:
            return _BAD
    return value


@kernel_part
def _advance(text: Array, at: int, end: int, series: Array, slot: int) -> int:
    """Take one field into the series that begins at `slot`, and return where the next field begins."""
    if at >= end or text[_U(at)] == _BLANK:
        series[_U(slot + _ORDER)] = _ENDED
        return at + 1
    order = series[_U(slot + _ORDER)]
    differences = min(series[_U(slot + _DIFFERENCES)] + 1, order)
    if text[_U(at + 1)] == _AMPERSAND:
        order, differences, at = text[_U(at)] - _ZERO, 0, at + 2
    negative = text[_U(at)] == _MINUS
    first = at = at + negative
    value = 0
    while _U(text[_U(at)] - _ZERO) <= _U(9):  # the newline stops it
        value, at = value * 10 + (text[_U(at)] - _ZERO), at + 1
    regular = (0 <= order <= _MOST_DIFFERENCES) & (0 < at - first <= _MOST_DIGITS)
    if not regular or (at < end and text[_U(at)] != _BLANK) or (negative & (text[_U(first)] == _ZERO)):
        return _BAD
    series[_U(slot + _ORDER)], series[_U(slot + _DIFFERENCES)] = order, differences
    series[_U(slot + differences)] = value = -value if negative else value
    for k in range(differences - 1, -1, -1):
        series[_U(slot + k)] = value = value + series[_U(slot + k)]
    return at + 1 if _LEAST < value < _MOST else _BAD


@kernel_part
def _record(
    text: Array, at: int, end: int, modern: bool, new: bool, fields: int, series: Array, indicators: Array
) -> bool:
    """Take a satellite's line into its series, and into its two indicators for each field."""
    if end - at > LONGEST_LINE:
        return False
    for field in range(fields if new else 0):
        series[field * SERIES_SIZE + _ORDER] = _ENDED
        indicators[2 * field] = indicators[2 * field + 1] = _BLANK
    for field in range(fields):
        at = _advance(text, at, end, series, field * SERIES_SIZE)
        if at == _BAD:
            return False
    if end - at > 2 * fields or (modern and new and end - at != 2 * fields):
        return False
    for k in range(at, end):
        if not (0 <= text[k] - _ZERO <= 9 or text[k] == _BLANK or text[k] == _AMPERSAND):
            return False
    _patch(text, at, end, indicators)
    for field in range(0 if modern else fields):  # in version 1 a missing value has no indicators
        if series[field * SERIES_SIZE + _ORDER] == _ENDED:
            indicators[2 * field] = indicators[2 * field + 1] = _BLANK
    return True


@filling_kernel
def decode_records(
    text: Array,
    newlines: Array,
    modern: bool,
    system_of_letter: Array,
    fields_of: Array,
    column_of: Array,
    state: Array,
    epoch_line: Array,
    last_seen: Array,
    series: Array,
    indicators: Array,
    heads: Array,
    epoch: Array,
    satellite: Array,
    values: Array,
    flags: Array,
) -> int:
    """Fill the last five arrays from line `state[POSITION]` on, until they are full or an event intervenes.

    The text must end with a newline. `heads` takes the beginning of each epoch line, an event's included, and
    `epoch` is each row's place in it. The five arrays from `state` on carry over from call to call; the last three of
    them have a row for each satellite, and the clock takes that of satellite 0.
    """
    line, row, epochs, outcome = state[POSITION], 0, 0, FINISHED
    flag_at, list_at, clock_limit = (31, 41, 10**12) if modern else (28, 32, 10**9)
    while line < len(newlines):
        if row + _MOST_SATELLITES > len(epoch) or epochs == len(heads):
            outcome = FULL
            break
        start, end = _line(text, newlines, line)
        anew = text[start] == (_MARK if modern else _AMPERSAND)
        if end - start > LONGEST_LINE or not (anew or (text[start] == _BLANK and epoch_line[0])):
            return IRREGULAR
        for k in range(LONGEST_LINE if anew else 0):
            epoch_line[k] = _BLANK
        _patch(text, start, end, epoch_line)
        for k in range(HEAD_WIDTH):
            heads[epochs, k] = epoch_line[k] if k < flag_at + 4 else _BLANK
        state[SERIAL] += 1 + anew
        count, epochs, line = _number(epoch_line, flag_at + 1, 3), epochs + 1, line + 1
        if epoch_line[flag_at] > _ZERO + 1:
            outcome = EVENT if anew and count != _BAD and end - start == flag_at + 4 else IRREGULAR
            break
        if not 0 <= count <= _MOST_SATELLITES or line + count >= len(newlines):
            return IRREGULAR

        start, end = _line(text, newlines, line)
        if anew:
            series[0, _ORDER] = _ENDED
        if _advance(text, start, end, series[0], 0) != end + 1 or abs(series[0, 0]) >= clock_limit:
            return IRREGULAR
        for place in range(count):
            at = list_at + 3 * place
            system, prn = system_of_letter[epoch_line[at]], _number(epoch_line, at + 1, 2)
            number = 100 * system + prn
            if system < 0 or prn <= 0 or not fields_of[system] or last_seen[number, 0] == state[SERIAL]:
                return IRREGULAR
            spelling = 256 * epoch_line[at] + epoch_line[at + 1]  # `G 5` does not continue `G05`
            new = last_seen[number, 0] != state[SERIAL] - 1 or last_seen[number, 1] != spelling
            last_seen[number, 0], last_seen[number, 1] = state[SERIAL], spelling
            start, end = _line(text, newlines, line + 1 + place)
            if not _record(text, start, end, modern, new, fields_of[system], series[number], indicators[number]):
                return IRREGULAR
            epoch[row], satellite[row] = epochs - 1, number
            for column in range(values.shape[1]):
                values[row, column], flags[row, column] = np.nan, 0
            for field in range(fields_of[system]):
                column = column_of[system, field]
                if column >= 0:
                    value, lock = series[number, field * SERIES_SIZE], indicators[number, 2 * field] - _ZERO
                    if value and series[number, field * SERIES_SIZE + _ORDER] != _ENDED:  # zero means missing
                        values[row, column] = value / 1000
                    flags[row, column] = lock if 0 <= lock <= 7 else 0
            row += 1
        line += 1 + count
    state[POSITION], state[ROWS], state[EPOCHS] = line, row, epochs
    return outcome
