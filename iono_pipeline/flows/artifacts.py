"""What a flow run shows in Prefect: each event's bounds and failures."""

import re
from collections.abc import Iterable, Sequence

from prefect.artifacts import create_markdown_artifact

from iono_pipeline.analyses.review.reviewer import REVIEW_COLUMNS
from iono_pipeline.products import summary
from iono_pipeline.products.selection import Selection
from iono_pipeline.products.tables import whole_table
from iono_pipeline.store.manifest import LOSSES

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


def publish_event(selection: Selection) -> None:
    lines = [summary.SIMULATED] if selection.view.simulated else []
    lines += [summary.coverage(selection), *summary.threats(selection), *summary.findings(selection)]
    text = "\n".join(f"- {as_text(line)}" for line in lines)
    if "prediction" in selection.view.products:
        bounds = whole_table(selection, "bounds")
        bounds = bounds[[*bounds.columns[:8], *bounds.columns.intersection(REVIEW_COLUMNS)]]
        text += "\n\n" + _table(list(bounds), bounds.round(3).itertuples(index=False))
    create_markdown_artifact(text, _key("bounds", selection.name), f"Bounds of {as_text(selection.name)}")
    (manifest,) = selection.manifests()
    failures = [(one.file, one.status, one.reason) for one in manifest.files if one.status in LOSSES]
    if rows := failures + [(gap, "absent", "the archives do not have it") for gap in manifest.gaps]:
        publish_failures(selection.name, rows)


def publish_failures(event: str, rows: Iterable[tuple[str, str, str]]) -> None:
    create_markdown_artifact(
        _table(["what", "status", "reason"], rows), _key("failures", event), f"Failures of {as_text(event)}"
    )
