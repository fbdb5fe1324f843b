"""report.html: one file that needs no network."""

import base64
import re
from functools import cache
from importlib.metadata import version
from typing import Any

import jinja2
from markupsafe import Markup, escape

from iono_pipeline.products import summary
from iono_pipeline.products.answer import answer
from iono_pipeline.products.cautions import cautions
from iono_pipeline.products.selection import Selection
from iono_pipeline.products.tables import whole_table
from iono_pipeline.report.assets import packed_plotly, static_text
from iono_pipeline.report.chapters import pooled_subjects
from iono_pipeline.report.sections import beyond_supertruth, chapter_section, quality_table
from iono_pipeline.report.table_words import table_title, tally_title
from iono_pipeline.report.tables import table_cells
from iono_pipeline.store.history import History
from iono_pipeline.store.manifest import LOSSES
from iono_pipeline.store.report_file import REPORT, report_label, write_report

_MOST_ROWS, _MOST_FILES, _MOST_FRAMES, _MOST_BEYOND = 60, 400, 24, 20


def publish_report(history: History, run: str) -> str:
    """Write the report of a run unless it is there already, and return its URL."""
    label = f"{run} {version('iono-pipeline')}"
    if report_label(history.objects) != label:
        write_report(history.objects, label, render_report(Selection.of_run(history, run)))
    return f"{history.url}/{REPORT}"


def templates(*packages: str) -> jinja2.Environment:
    """Those of the report, and of further packages. All text is escaped."""
    loader = jinja2.ChoiceLoader([jinja2.PackageLoader(name) for name in (*packages, "iono_pipeline.report")])
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters["whole_times"] = _whole_times
    environment.filters |= {"table_title": table_title, "tally_title": tally_title, "sentence": summary.sentence}
    return environment


def _whole_times(text: str) -> Markup:
    """Escaped, with each date marked so that no line breaks inside it."""
    return Markup(re.sub(r"\b\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d)?\b", r"<time>\g<0></time>", str(escape(text))))


@cache
def _template() -> jinja2.Template:
    return templates().get_template("report.html")


def render_report(selection: Selection) -> str:
    chapters = [
        chapter_section(chapter, subject, _MOST_ROWS, _MOST_FRAMES) for chapter, subject in pooled_subjects(selection)
    ]
    files = whole_table(selection, "files")
    files["lost"] = files["status"].isin(LOSSES)
    files = files.sort_values("lost", ascending=False, kind="stable")
    assets: dict[str, Any] = {name.partition(".")[0]: Markup(static_text(name)) for name in ("style.css", "charts.js")}
    return _template().render(
        title=selection.name or "All events",
        simulated=summary.SIMULATED if selection.view.simulated else "",
        coverage=". ".join([summary.coverage(selection), *summary.activity(selection)]),
        answer=answer(selection),
        stations=selection.view.stations,
        cautions=cautions(selection),
        not_analysed=summary.not_analysed(selection),
        chapters=chapters,
        statuses=files["status"].value_counts().to_dict(),
        lost=int(files["lost"].sum()),
        files=table_cells(files[["file", "kind", "status", "reason", "sha256"]], _MOST_FILES),
        quality=table_cells(quality_table(selection), _MOST_FILES),
        beyond=beyond_supertruth(selection, _MOST_BEYOND),
        exclusions=table_cells(whole_table(selection, "exclusions"), _MOST_FILES),
        runs=[
            (run, manifest)
            for run, manifest in zip(selection.runs, selection.manifests(), strict=True)
            if selection.name or not manifest.part
        ],
        plotly=Markup(base64.b64encode(packed_plotly()).decode()) if chapters else "",
        **assets,
    )
