"""What a flow run shows in Prefect: each event's threat model, bounds and failures."""

import re
from collections.abc import Iterable, Sequence

from prefect.artifacts import create_markdown_artifact

from iono_pipeline.analyses.review.reviewer import REVIEW_COLUMNS
from iono_pipeline.products import summary
from iono_pipeline.products.answer import AnswerRow, answer
from iono_pipeline.products.selection import Selection
from iono_pipeline.products.tables import whole_table
from iono_pipeline.products.threat_model import EXCEEDS
from iono_pipeline.report.tables import heading
from iono_pipeline.store.manifest import LOSSES
from iono_pipeline.vocabulary import MODEL_TITLES

_MOST_ROWS = 500


def as_text(value: object) -> str:
    """Safe inside Markdown, whatever file it came from."""
    return re.sub(
        r"[\\`*\[\]<>|!&~@]|://|www\.|(?<!\w)_",
        lambda found: "".join(f"&#{ord(c)};" for c in found[0]),
        " ".join(str(value).split()),
    )


def _table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [head, ["---"] * len(head), *([as_text(cell) for cell in row] for row in rows)]
    more = len(lines) - 2 - _MOST_ROWS
    return "\n".join(f"| {' | '.join(line)} |" for line in lines[: _MOST_ROWS + 2]) + f"\n\nAnd {more} more." * (
        more > 0
    )


def _key(kind: str, event: str) -> str:
    return f"{kind}-{re.sub(r'[^a-z0-9]+', '-', event.lower()).strip('-') or 'event'}"


def event_markdown(selection: Selection) -> str:
    """The short view of the threat model and its caveats, and then the findings and the prediction bounds."""
    view = answer(selection)
    opening = [summary.SIMULATED] if selection.view.simulated else []
    opening += [summary.sentence(summary.coverage(selection)), view.worst_rate]
    blocks = [as_text(line) for line in opening if line]
    if view.rows:
        cells = [_cells(row) for row in (*view.rows, *view.also_exceeding)]
        blocks += [
            f"### Threat model: {view.tally}",
            _table(["Status", "Quantity", "Value", "Reference", "Evidence"], cells),
        ]
    blocks += _listed("What the data cannot support", [f"{gap.topic}: {gap.reason}" for gap in view.gaps])
    blocks += _listed("Caveats", view.caveats)
    blocks += _listed("Findings", summary.findings(selection))
    if "prediction" in selection.view.products:
        bounds = whole_table(selection, "bounds")
        bounds = bounds[[*bounds.columns[:8], *bounds.columns.intersection(REVIEW_COLUMNS)]]
        bounds = bounds.assign(model=bounds["model"].map(MODEL_TITLES)).round(3)
        blocks += ["### Prediction errors", _table([heading(name) for name in bounds], bounds.itertuples(index=False))]
    return "\n\n".join(blocks)


def _cells(row: AnswerRow) -> list[str]:
    status = row.status.upper() if row.status == EXCEEDS else row.mark
    evidence = "; ".join(filter(None, (row.evidence, row.origin)))
    reference = f"{row.reference} ({row.reference_source})" if row.reference else ""
    return [status, row.title, row.quoted, reference, evidence]


def _listed(title: str, lines: Sequence[str]) -> list[str]:
    if not lines:
        return []
    return [f"### {title}", "\n".join(f"- {as_text(summary.sentence(line))}" for line in lines)]


def publish_event(selection: Selection) -> None:
    text = event_markdown(selection)
    create_markdown_artifact(text, _key("bounds", selection.name), f"Bounds of {as_text(selection.name)}")
    (manifest,) = selection.manifests()
    failures = [(one.file, one.status, one.reason) for one in manifest.files if one.status in LOSSES]
    if rows := failures + [(gap, "absent", "the archives do not have it") for gap in manifest.gaps]:
        publish_failures(selection.name, rows)


def publish_failures(event: str, rows: Iterable[tuple[str, str, str]]) -> None:
    create_markdown_artifact(
        _table(["what", "status", "reason"], rows), _key("failures", event), f"Failures of {as_text(event)}"
    )
