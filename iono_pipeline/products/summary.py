"""A run's findings in a few plain lines, for `iono status`, the pages and the API."""

import math
from collections import defaultdict

import pandas as pd

from iono_pipeline.analyses import ANALYSES
from iono_pipeline.analyses.review.verdict import UNKNOWN
from iono_pipeline.products.cautions import counted
from iono_pipeline.products.selection import Selection
from iono_pipeline.products.threat_model import EXCEEDS, INSUFFICIENT, NO_REFERENCE, THREAT_MODEL, WITHIN, threat_model
from iono_pipeline.store.manifest import LOSSES, FileRecord
from iono_pipeline.vocabulary import analysis_title

SIMULATED = "SIMULATED data: these figures say nothing about the real ionosphere."
_STATUS_WORDS = {WITHIN: "within", NO_REFERENCE: "without a reference", INSUFFICIENT: "with insufficient data"}
_MOST_THREATS = 10


def coverage(selection: Selection) -> str:
    view = selection.view
    days = [record.day for record in selection.days() if record.stations]
    if not days:
        return "no supertruth"
    span = days[0] if len(days) == 1 else f"{days[0]} to {days[-1]}"
    sizes = (
        counted(len(view.stations), "station"),
        counted(view.station_days, "station-day"),
        counted(view.samples, "sample"),
    )
    return f"{', '.join(sizes)}, {span}"


def threats(selection: Selection) -> list[str]:
    """A line that counts the threat model's rows, and then one for each that exceeds, under its name in the table."""
    table = threat_model(selection)
    if table.empty:
        return []
    exceeding = table[table["status"] == EXCEEDS]
    lines = [f"threat model: {_status_counts(table)} (table {THREAT_MODEL})"]
    for row in exceeding.head(_MOST_THREATS).itertuples():
        support = _support_words(row.basis, row.evidence)
        lines.append(
            f"exceeds: {row.quantity} is {figure_text(row.value, row.unit)} ({support}), "
            f"against {figure_text(row.reference, row.unit)} ({row.reference_source})"
        )
    if len(exceeding) > _MOST_THREATS:
        lines.append(f"exceeds: also {', '.join(exceeding['quantity'].iloc[_MOST_THREATS:])}")
    return lines


def _status_counts(table: pd.DataFrame) -> str:
    """Words such as "2 of 9 figures above the reference, 7 within", from the threat model."""
    counts = table["status"].value_counts()
    others = [f"{counts[status]} {words}" for status, words in _STATUS_WORDS.items() if status in counts]
    return ", ".join([f"{counts.get(EXCEEDS, 0)} of {counted(len(table), 'figure')} above the reference", *others])


def _support_words(basis: str, evidence: str) -> str:
    """Words such as "measured, corroborated"."""
    if evidence == UNKNOWN:
        return f"{basis}, verdict unknown"
    return f"{basis}, {evidence}" if evidence else basis


def figure_text(value: float, unit: str) -> str:
    """Four digits and the unit, or nothing for NaN."""
    if math.isnan(value):
        return ""
    digits = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return f"{digits} {unit}".strip()


def sentence(line: str) -> str:
    """A line with a capital and a full stop, or nothing for an empty one."""
    return f"{line[0].upper()}{line[1:]}." if line else ""


def not_analysed(selection: Selection) -> list[str]:
    """A line for each analysis without a result, with the reason."""
    return [f"{analysis_title(name)}: {selection.why_absent(name)}" for name in selection.view.skipped]


def findings(selection: Selection) -> list[str]:
    return [line for name in selection.view.products for line in ANALYSES[name].headline(selection.product(name))]


def lost_files(selection: Selection) -> list[FileRecord]:
    files = selection.files()
    return [file for file in files if file.status in LOSSES]


def failures(selection: Selection) -> list[str]:
    """Files that were lost in whole or part, and what the archives do not have."""
    lines, absent = [f"{file.status}: {file.file}: {file.reason}" for file in lost_files(selection)], defaultdict(list)
    for manifest in selection.whole_manifests():
        for gap in manifest.gaps:
            absent[gap[:10]].append(gap[11:])
    return lines + [f"absent from the archives on {day}: {' '.join(names)}" for day, names in absent.items()]


def activity(selection: Selection) -> list[str]:
    """The geomagnetic and solar indices of its days, where any are known."""
    days = list(selection.days())
    forms = (
        ("max_kp", max, "Kp up to {:.1f}"),
        ("min_dst_nt", min, "Dst down to {:g} nT"),
        ("flux_sfu", max, "flux up to {:g} sfu"),
    )
    known = []
    for name, pick, form in forms:
        values = [getattr(day, name) for day in days if getattr(day, name) is not None]
        if values:
            known.append(form.format(pick(values)))
    return [", ".join(known)] if known else []
