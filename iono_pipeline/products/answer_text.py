"""The short view of the threat model as plain text, for the terminal and for logs."""

import textwrap

from iono_pipeline.products import summary
from iono_pipeline.products.answer import Answer, AnswerRow, answer
from iono_pipeline.products.brief_cautions import lost_files_caution
from iono_pipeline.products.cautions import counted
from iono_pipeline.products.selection import Selection
from iono_pipeline.products.threat_model import EXCEEDS, INSUFFICIENT, NO_REFERENCE, WITHIN

WIDTH = 100
_MARKS = {EXCEEDS: "EXCEEDS", WITHIN: "within", NO_REFERENCE: "", INSUFFICIENT: "no data"}
_MARK_WIDTH, _QUANTITY_WIDTH, _EVIDENCE_WIDTH = 8, 70, 13
_THE_REST = "which `iono status STORE` lists"


def answer_lines(selection: Selection, most_lines: int | None = None) -> list[str]:
    """Lines of at most `WIDTH` characters. Caveats for which `most_lines` leaves no room are counted.

    Lost files are left to the caller, who lists them.
    """
    view = answer(selection)
    lines = [summary.SIMULATED] if selection.view.simulated else []
    lines.append(_cut(f"{selection.name or 'All events'}: {summary.coverage(selection)}"))
    lines += _wrapped(view.worst_rate, 2)
    lines += row_lines(view, view.rows)
    if view.also_exceeding:
        lines.append(f"{_MARKS[EXCEEDS]:{_MARK_WIDTH}}{counted(len(view.also_exceeding), 'more number')}, {_THE_REST}")
    if view.gaps:
        lines += _wrapped(f"Too little data for: {'; '.join(gap.topic for gap in view.gaps)}.", 2)
    lost = lost_files_caution(selection)
    caveats = [caveat for caveat in view.caveats if caveat != lost]
    return lines + _caveat_lines(caveats, len(caveats) if most_lines is None else most_lines - len(lines))


def row_lines(view: Answer, rows: list[AnswerRow]) -> list[str]:
    """A heading and a line for each row, or nothing if there are none."""
    if not rows:
        return []
    heading = _spread(f"Threat model: {view.tally}", "value", _MARK_WIDTH + _QUANTITY_WIDTH)
    return [f"{heading}  {'evidence':{_EVIDENCE_WIDTH}}against", *(_line(row) for row in rows)]


def _line(row: AnswerRow) -> str:
    """The reference has the value's unit, which is not repeated."""
    value = f">={row.value}" if row.is_lower_limit else row.value
    reference = row.reference.partition(" ")[0] or "none"
    middle = _spread(row.title, value, _QUANTITY_WIDTH)
    return _cut(f"{_MARKS[row.status]:{_MARK_WIDTH}}{middle}  {row.evidence:{_EVIDENCE_WIDTH}}{reference}")


def _spread(left: str, right: str, width: int) -> str:
    """The two texts at the two ends of `width` characters. If they do not fit, the left one is cut."""
    room = width - len(right) - 1
    return f"{_cut(left, room):{room}} {right}"


def _caveat_lines(caveats: list[str], room: int) -> list[str]:
    lines = [f"Caveat: {caveat}" for caveat in caveats]
    if len(lines) > room:
        kept = max(room - 1, 0)
        lines = [*lines[:kept], f"{counted(len(lines) - kept, 'more caveat')}, {_THE_REST}"]
    return [_cut(line) for line in lines]


def _wrapped(text: str, most_lines: int) -> list[str]:
    return textwrap.wrap(
        text, WIDTH, subsequent_indent="  ", max_lines=most_lines, placeholder=" ...", break_on_hyphens=False
    )


def _cut(text: str, width: int = WIDTH) -> str:
    return text if len(text) <= width else text[: width - 3] + "..."
