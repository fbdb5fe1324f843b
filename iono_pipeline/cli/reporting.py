"""The command that writes a report and its figures."""

from typing import Annotated

import typer

from iono_pipeline.cli import options
from iono_pipeline.cli.terminal import say


def report(
    store: options.StoreArgument,
    event: options.Event = None,
    out: Annotated[
        str | None,
        typer.Option(
            "--out", "-o", metavar="FOLDER", help="Where the files go. Default: STORE/figures, or STORE/figures/EVENT."
        ),
    ] = None,
) -> None:
    """Write report.html, and each figure as PNG and PDF with its data as CSV."""
    from iono_pipeline.pipeline.engine.progress import TerminalProgress
    from iono_pipeline.products.selection import Selection
    from iono_pipeline.report.files import all_charts, write_report_files
    from iono_pipeline.store.history import History
    from iono_pipeline.store.objects import Objects
    from iono_pipeline.store.report_file import REPORT

    history = History(store)
    selection = Selection.of_event(history, history.head(), event)
    folder, charts = Objects(out or f"{history.objects.url}/figures/{selection.name}"), all_charts(selection)
    with TerminalProgress().stage("Figures", len(charts)) as advance:
        write_report_files(selection, charts, folder, advance)
    say(f"Figures: {folder.url}\nReport: {folder.url}/{REPORT}")
