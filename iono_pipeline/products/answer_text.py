"""The short view of the threat model as plain text, for the terminal and for logs."""

import textwrap

from iono_pipeline.products import summary
from iono_pipeline.products.answer import AnswerRow, answer
from iono_pipeline.products.brief_cautions import lost_files_caution
from iono_pipeline.products.cautions import counted
from iono_pipeline.products.selection import Selection
from iono_pipeline.products.threat_model import EXCEEDS, INSUFFICIENT, NO_REFERENCE, WITHIN

WIDTH = 100
_MARKS = {EXCEEDS: "EXCEEDS", WITHIN: "within", NO_REFERENCE: "", INSUFFICIENT: "no data"}
_MARK_WIDTH, _QUANTITY_WIDTH, _EVIDENCE_WIDTH = 8, 70, 13
_LEAST_CAVEATS = 2
_MOST_FINDINGS, _LINES_OF_A_FINDING = 4, 3


def answer_lines(selection: Selection, most_lines: int | None = None) -> list[str]:
    """Lines of at most `WIDTH` characters. The last counts the lost files, and the caveats that found no room."""
    view, lost = answer(selection), lost_files_caution(selection)
    caveats = [caveat for caveat in view.caveats if caveat != lost]
    lines = [summary.SIMULATED] if selection.view.simulated else []
    lines.append(_cut(f"{selection.name or 'All events'}: {summary.coverage(selection)}"))
    lines += _wrapped(view.worst_rate, 2)
    not_shown = f", {len(view.also_exceeding)} not shown" if view.also_exceeding else ""
    lines += row_lines(view.tally + not_shown, view.rows)
    if not view.rows:  # analyses such as `disturbance` give no row, and their run would show no result
        for finding in summary.findings(selection)[:_MOST_FINDINGS]:
            lines += _wrapped(summary.sentence(finding), _LINES_OF_A_FINDING)
    room = len(caveats) + 2 if most_lines is None else most_lines - len(lines) - 1
    gaps = []
    if view.gaps:
        crowded = room - min(len(caveats), _LEAST_CAVEATS) < 2
        gaps = _wrapped(f"Too little data for: {'; '.join(gap.topic for gap in view.gaps)}.", 1 if crowded else 2)
    shown = caveats[: room - len(gaps)]
    lines += [*gaps, *(_cut(f"Caveat: {caveat}") for caveat in shown)]
    return [*lines, _last_line(selection, len(caveats) - len(shown))]


def _last_line(selection: Selection, more_caveats: int) -> str:
    files = len(selection.files())
    rest = counted(more_caveats, "more caveat") if more_caveats else "the rest"
    lost = len(summary.lost_files(selection))
    return f"Files: {files}, of which {lost} lost in whole or part. `iono status STORE` gives {rest}."


def row_lines(tally: str, rows: list[AnswerRow]) -> list[str]:
    """A heading and a line for each row, or nothing if there are none."""
    if not rows:
        return []
    heading = _spread(f"Threat model: {tally}", "value", _MARK_WIDTH + _QUANTITY_WIDTH)
    return [f"{heading}  {'evidence':{_EVIDENCE_WIDTH}}against", *(_line(row) for row in rows)]


def _line(row: AnswerRow) -> str:
    """The reference has the value's unit, which is not repeated."""
    value = f">={row.value}" if row.is_lower_limit else row.value
    reference = row.reference.partition(" ")[0] or "none"
    if len(reference) > WIDTH - _MARK_WIDTH - _QUANTITY_WIDTH - 2 - _EVIDENCE_WIDTH:
        reference = f"{float(reference.replace(',', '')):.1e}"  # cut short, it would read as another number
    middle = _spread(row.title, value, _QUANTITY_WIDTH)
    return _cut(f"{_MARKS[row.status]:{_MARK_WIDTH}}{middle}  {row.evidence:{_EVIDENCE_WIDTH}}{reference}")


def _spread(left: str, right: str, width: int) -> str:
    """The two texts at the two ends of `width` characters. If they do not fit, the left one is cut."""
    room = width - len(right) - 1
    return f"{_cut(left, room):{room}} {right}"


def _wrapped(text: str, most_lines: int) -> list[str]:
    return textwrap.wrap(
        text, WIDTH, subsequent_indent="  ", max_lines=most_lines, placeholder=" ...", break_on_hyphens=False
    )


def _cut(text: str, width: int = WIDTH) -> str:
    return text if len(text) <= width else text[: width - 3] + "..."
