"""report.html: one file that needs no network."""

import base64
from functools import cache
from importlib.metadata import version
from typing import Any

import jinja2
import pandas as pd

from iono_pipeline.analyses import ANALYSES
from iono_pipeline.products import summary
from iono_pipeline.products.selection import Selection
from iono_pipeline.products.tables import whole_table
from iono_pipeline.store.history import History
from iono_pipeline.store.manifest import LOSSES
from iono_pipeline.store.report_file import REPORT, report_label, write_report

_MOST_ROWS = 400
_QUALITY = [
    "day",
    "receiver",
    "station",
    "samples_read",
    "samples_kept",
    "samples_voted",
    "slips",
    "code_noise_m",
    "fault",
]


def publish_report(history: History, run: str) -> str:
    """Write the report of a run unless it is there already, and return its URL."""
    label = f"{run} {version('iono-pipeline')}"
    if report_label(history.objects) != label:
        write_report(history.objects, label, render_report(Selection.of_run(history, run)))
    return f"{history.url}/{REPORT}"


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("iono_pipeline.report"), autoescape=True, undefined=jinja2.StrictUndefined
    )


def render_report(selection: Selection) -> str:
    from iono_pipeline.report.figures import CHAPTERS  # matplotlib is slow to import, and an unchanged run needs none

    chapters = []
    for name in selection.view.products:
        product = selection.product(name)
        images = [(one.title, base64.b64encode(one.rendered("png")).decode()) for one in CHAPTERS[name].draw(product)]
        tables = {table: _cells(make(product)) for table, make in ANALYSES[name].tables.items()}
        chapters.append(
            {"about": CHAPTERS[name], "images": images, "tables": tables, "tallies": product.attrs["tallies"]}
        )
    files, quality = whole_table(selection, "files"), whole_table(selection, "quality").reindex(columns=_QUALITY)
    files["lost"] = files["status"].isin(LOSSES)
    files = files.sort_values("lost", ascending=False, kind="stable")
    return (
        _templates()
        .get_template("report.html")
        .render(
            title=selection.name or "All events",
            simulated=summary.SIMULATED if selection.view.simulated else "",
            coverage=". ".join([summary.coverage(selection), *summary.activity(selection)]),
            findings=summary.findings(selection),
            cautions=summary.cautions(selection),
            skipped=selection.view.skipped,
            chapters=chapters,
            statuses=files["status"].value_counts().to_dict(),
            lost=int(files["lost"].sum()),
            files=_cells(files[["file", "kind", "status", "reason", "sha256"]]),
            quality=_cells(quality.sort_values("fault", key=lambda fault: fault == "", kind="stable")),
            runs=list(zip(selection.runs, selection.manifests(), strict=True)),
        )
    )


def _cells(table: pd.DataFrame) -> dict[str, Any]:
    """A table for the template: each cell's text and class."""
    weak = table["unsupported"].str.split() if "unsupported" in table else [()] * len(table)
    table = table.drop(columns="unsupported", errors="ignore")
    numeric = [pd.api.types.is_numeric_dtype(table[name]) for name in table]
    rows = [
        [
            (_text(value), "weak number" if name in unsupported else "number" * is_number)
            for name, value, is_number in zip(table, row, numeric, strict=True)
        ]
        for row, unsupported in zip(table.head(_MOST_ROWS).itertuples(index=False), weak, strict=False)
    ]
    return {"head": list(zip(table, numeric, strict=True)), "rows": rows, "more": len(table) - len(rows)}


def _text(value: Any) -> str:
    if pd.isna(value):
        return ""
    return f"{value:.3f}" if isinstance(value, float) else f"{value:,}" if isinstance(value, int) else str(value)
