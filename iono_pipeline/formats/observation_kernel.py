"""The compiled parser of RINEX observation records. Every read is bounded by the end of its line."""

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.compiled import filling_kernel, kernel_part

# Why `parse_records` returned.
FINISHED, FULL, EVENT, NEW_HEADER = range(4)
# Entries of its `state`.
POSITION, ROWS, EPOCHS, EVENT_FLAG, EVENT_LINES, UNREADABLE, FIRST_UNREADABLE, CUT_SHORT = range(8)
STATE_SIZE = 8

_BLANK, _MINUS, _DOT, _ZERO, _NEWLINE, _RETURN, _MARK = (ord(character) for character in " -.0\n\r>")
_BAD = -1
_U = np.uint64
_EACH = _U(0x0101010101010101)
_BLOCK = 1 << 18  # fits the cache
_POWERS = 10.0 ** np.arange(16)
_VERSION_LABEL = np.frombuffer(b"RINEX VERSION", np.uint8)
_DAYS_IN_MONTH = np.array([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
SYSTEM_OF_LETTER = np.full(256, -1)
SYSTEM_OF_LETTER[list(b"GRECJSI ")] = [0, 1, 2, 3, 4, 5, 6, 0]


@kernel_part
def _line(text: Array, newlines: Array, line: int) -> tuple[int, int]:
    """Where a line starts, and where it ends without trailing blanks."""
    start = newlines[line - 1] + 1 if line else 0
    end = newlines[line]
    while end > start and (text[end - 1] == _RETURN or text[end - 1] == _BLANK):
        end -= 1
    return start, end


@kernel_part
def _integer(text: Array, start: int, width: int, end: int) -> int:
    """An unsigned integer; blank is 0."""
    value = 0
    for i in range(start, min(start + width, end)):
        digit = text[i] - _ZERO
        if 0 <= digit <= 9:
            value = value * 10 + digit
        elif text[i] != _BLANK:
            return _BAD
    return value


@kernel_part
def _decimal(text: Array, start: int, stop: int) -> float:
    """A right-justified decimal number. Blank is 0, and anything else is NaN."""
    i = start
    while i < stop and text[i] == _BLANK:
        i += 1
    if i == stop:
        return 0.0
    negative = text[i] == _MINUS
    digits, point = 0, _BAD
    for k in range(i + negative, stop):
        digit = text[k] - _ZERO
        if 0 <= digit <= 9:
            digits = digits * 10 + digit
        elif text[k] == _DOT and point == _BAD:
            point = k
        else:
            return np.nan
    if point == _BAD and digits:
        return np.nan
    return (-digits if negative else digits) / _POWERS[stop - 1 - point if digits else 0]


@kernel_part
def _word(text: Array, start: int) -> np.uint64:
    """Eight characters, the first in the lowest byte. It compiles to one load."""
    word = _U(0)
    for k in range(8):
        word |= _U(text[_U(start) + _U(k)]) << _U(8 * k)
    return word


@kernel_part
def _non_digits(digits: np.uint64) -> np.uint64:
    """0xFF in each byte that is above 9."""
    return ((((digits & _EACH * _U(0x7F)) + _EACH * _U(0x76)) | digits) >> _U(7) & _EACH) * _U(0xFF)


@kernel_part
def _eight_digits(digits: np.uint64) -> np.uint64:
    """Join neighbouring digits into pairs, those into fours, and those into one number."""
    digits = (digits * _U(10) + (digits >> _U(8))) & _U(0x00FF00FF00FF00FF)
    digits = (digits * _U(100) + (digits >> _U(16))) & _U(0x0000FFFF0000FFFF)
    return (digits * _U(10_000) + (digits >> _U(32))) & _U(0xFFFFFFFF)


@kernel_part
def _observation(text: Array, start: int) -> float:
    """Fourteen columns. A blank, and the usual form that ends like 12.345, are read eight characters at a time."""
    head, tail = _word(text, start), _word(text, start + 6)
    if head == tail == _EACH * _U(_BLANK):
        return 0.0
    high = head ^ _EACH * _U(_ZERO)
    lead = _non_digits(high)  # must be blanks, and then perhaps a minus
    sign = (head ^ _EACH * _U(_BLANK)) & lead
    minus = (lead ^ lead >> _U(8)) & _EACH * _U(_MINUS ^ _BLANK)
    low = tail ^ _EACH * _U(_ZERO)
    low = (low & _U(0xFFFFFF << 40)) | (low & _U(0xFFFF << 16)) << _U(8)  # five digits, without the point
    if lead & (lead + _U(1)) or (sign and sign != minus) or _non_digits(low) or text[start + 10] != _DOT:
        return _decimal(text, start, start + 14)
    value = np.int64(_eight_digits(high & ~lead) * _U(100_000) + _eight_digits(low)) / 1000
    return float(-value if sign else value)


@kernel_part
def _epoch(text: Array, start: int, end: int, modern: bool) -> tuple[int, int, float]:
    """Flag, count and time of an epoch line. The flag is -1 on any other line; an undated event has time NaN."""
    at = start + (6 if modern else 3)
    if end < at + 26 or text[start] != (_MARK if modern else _BLANK):
        return _BAD, 0, np.nan
    flag, count = text[at + 25] - _ZERO, _integer(text, at + 26, 3, end)
    if not 0 <= flag <= 6 or count < 0 or text[at + 23] != _BLANK or text[at + 24] != _BLANK:
        return _BAD, 0, np.nan
    year = _integer(text, start + 1, at - start - 1, end)
    month, day = _integer(text, at, 3, end), _integer(text, at + 3, 3, end)
    hour, minute = _integer(text, at + 6, 3, end), _integer(text, at + 9, 3, end)
    stop = at + 23
    while stop > at + 12 and text[stop - 1] == _BLANK:
        stop -= 1
    second = _decimal(text, at + 12, stop)
    if 2 <= flag <= 5 and year == month == day == hour == minute == 0 and second == 0:
        return flag, count, np.nan
    if 0 <= year < 100:
        year += 1900 if year >= 80 else 2000
    if not (1980 <= year < 2100 and 1 <= month <= 12 and 0 <= hour <= 24 and 0 <= minute <= 60 and 0 <= second < 61):
        return _BAD, 0, np.nan
    leap = year % 4 == 0
    if not 1 <= day <= _DAYS_IN_MONTH[month] + (leap and month == 2):
        return _BAD, 0, np.nan
    days = 365 * (year - 1980) + (year - 1977) // 4 + (leap and month > 2) + day - 6
    for earlier in range(month):
        days += _DAYS_IN_MONTH[earlier]
    return flag, count, (days * 86400 + hour * 3600 + minute * 60) + second


@filling_kernel
def read_epochs(text: Array, width: int, modern: bool, flag: Array, count: Array, time_s: Array) -> None:
    """Fill the last three arrays from epoch lines of one width. The flag of any other line is -1."""
    for line in range(len(flag)):
        flag[line], count[line], time_s[line] = _epoch(text, line * width, (line + 1) * width, modern)


@kernel_part
def _satellite(text: Array, start: int, end: int, blank_system: int) -> int:
    if start + 3 > end:
        return _BAD
    system = blank_system if text[start] == _BLANK else SYSTEM_OF_LETTER[text[start]]
    prn = _integer(text, start + 1, 2, end)
    return system * 100 + prn if system >= 0 and prn > 0 else _BAD


@kernel_part
def _begins_header(text: Array, start: int, end: int) -> bool:
    if end - start < 60 + len(_VERSION_LABEL):
        return False
    for k in range(len(_VERSION_LABEL)):  # noqa: SIM110 (numba has no generators)
        if text[start + 60 + k] != _VERSION_LABEL[k]:
            return False
    return True


@kernel_part
def _complain(state: Array, line: int) -> None:
    if not state[UNREADABLE]:
        state[FIRST_UNREADABLE] = line + 1
    state[UNREADABLE] += 1


@filling_kernel
def parse_records(
    text: Array,
    newlines: Array,
    modern: bool,
    blank_system: int,
    fields: int,
    column_of: Array,
    state: Array,
    time_s: Array,
    satellite: Array,
    epoch_flag: Array,
    values: Array,
    flags: Array,
) -> int:
    """Fill the five output arrays from line `state[POSITION]` on, until they are full or a header intervenes.

    `newlines` holds the offset of each line's end. `column_of[system, field]` is a field's output column, or -1
    to pass over it. `fields` is the number of fields in a RINEX 2 record.
    """
    lines, line, row = len(newlines), state[POSITION], 0
    record_lines = 1 if modern else (fields + 4) // 5
    outcome = FINISHED
    while line < lines:
        start, end = _line(text, newlines, line)
        flag, count, time = _epoch(text, start, end, modern)
        if flag == _BAD:
            if _begins_header(text, start, end):
                outcome = NEW_HEADER
                break
            if end > start:
                _complain(state, line)
            line += 1
            continue
        if 2 <= flag <= 5:
            state[EVENT_FLAG], state[EVENT_LINES], outcome = flag, count, EVENT
            line += 1
            break
        if row + count > len(time_s):
            outcome = FULL
            break
        epoch_line, epoch_row = line, row
        body = line + (1 if modern else max(1, (count + 11) // 12))
        stop = body + count * record_lines
        # An epoch that lacks lines runs into the next one.
        following = line + 1
        while following < min(stop, lines):
            start, end = _line(text, newlines, following)
            may_be_epoch = end - start > 28 and (modern or text[start + 10] != _DOT)
            if may_be_epoch and (_epoch(text, start, end, modern)[0] != _BAD or _begins_header(text, start, end)):
                break
            following += 1
        line = following
        if following < stop:
            if following < lines:
                _complain(state, epoch_line)
                if not modern:  # nothing tells which satellite's line is missing
                    continue
            else:
                state[CUT_SHORT] = 1
        for k in range(count):
            first = body + k * record_lines
            if first >= following:
                break
            start, end = _line(text, newlines, first if modern else epoch_line + k // 12)
            number = _satellite(text, start + (0 if modern else 32 + 3 * (k % 12)), end, blank_system)
            if number == _BAD:
                _complain(state, first)
                continue
            time_s[row], satellite[row], epoch_flag[row] = time, number, flag
            for column in range(values.shape[1]):
                values[row, column], flags[row, column] = np.nan, 0
            system = number // 100
            for part in range(min(record_lines, following - first)):
                start, end = _line(text, newlines, first + part)
                at = start + 3 if modern else start
                for field in range(5 * part, column_of.shape[1] if modern else min(5 * part + 5, fields)):
                    if at >= end:
                        break
                    column = column_of[system, field]
                    if column >= 0:
                        value = _observation(text, at) if at + 14 <= end else np.nan
                        if np.isnan(value):
                            _complain(state, first + part)
                        elif value != 0:  # zero means missing
                            values[row, column] = value
                        if at + 14 < end and _ZERO <= text[at + 14] <= _ZERO + 7:
                            flags[row, column] = text[at + 14] - _ZERO
                    at += 16
            row += 1
        state[EPOCHS] += flag <= 1 and (row > epoch_row or count == 0)
    state[POSITION], state[ROWS] = line, row
    return outcome


def line_ends(text: Array) -> Array:
    """The offset of each line's end, whether or not the last line has a newline."""
    blocks = [start + np.flatnonzero(text[start : start + _BLOCK] == _NEWLINE) for start in range(0, len(text), _BLOCK)]
    unfinished = [len(text)] if len(text) and text[-1] != _NEWLINE else []
    return np.concatenate([*blocks, np.array(unfinished, np.int64)])
