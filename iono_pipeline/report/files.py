"""The report and its figures as files, for papers."""

import io
from collections.abc import Callable, Collection, Sequence

from iono_pipeline.charts.chart import Chart
from iono_pipeline.products.export import write_csv
from iono_pipeline.products.selection import Selection
from iono_pipeline.report.chapters import pooled_subjects
from iono_pipeline.report.page import render_report
from iono_pipeline.report.paper import render_chart
from iono_pipeline.store.objects import Objects
from iono_pipeline.store.report_file import REPORT

_MOST_EVENTS_NAMED = 3


def event_words(selection: Selection, days: Collection[str] = ()) -> str:
    """The events that a selection holds, or those that have any of some days, for `Chart.stamped`."""
    events = sorted(
        name for name, event in selection.events().items() if not (days and event.view.days.keys().isdisjoint(days))
    )
    return " and ".join(events) if len(events) <= _MOST_EVENTS_NAMED else f"{len(events)} events together"


def all_charts(selection: Selection) -> list[Chart]:
    """The figures of the report, each stamped with its event and dates."""
    charts = (chart for chapter, subject in pooled_subjects(selection) for chart in chapter.charts(subject))
    return [chart.stamped(event_words(selection, chart.days), chart.days or selection.view.days) for chart in charts]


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
