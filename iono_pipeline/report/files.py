"""The report and its figures as files, for papers."""

import io
from collections.abc import Callable, Sequence

from iono_pipeline.products.export import write_csv
from iono_pipeline.products.selection import Selection
from iono_pipeline.report.chapter import Subject
from iono_pipeline.report.chapters import CHAPTERS
from iono_pipeline.report.chart import Chart
from iono_pipeline.report.page import render_report
from iono_pipeline.report.paper import render_chart
from iono_pipeline.store.objects import Objects
from iono_pipeline.store.report_file import REPORT


def all_charts(selection: Selection) -> list[Chart]:
    chapters = [chapter for name, chapter in CHAPTERS.items() if name in selection.view.products]
    return [chart for one in chapters for chart in one.charts(Subject(selection, selection.product(one.analysis)))]


def write_report_files(
    selection: Selection, charts: Sequence[Chart], folder: Objects, advance: Callable[[], None]
) -> None:
    """Each figure as PNG and PDF, with its data as CSV."""
    folder.put({REPORT: render_report(selection).encode()})
    for chart in charts:
        write_csv(iter([chart.table()]), data := io.BytesIO())
        files = render_chart(chart, ("png", "pdf")) | {"csv": data.getvalue()}
        folder.put({f"{chart.name}.{suffix}": content for suffix, content in files.items()})
        advance()
