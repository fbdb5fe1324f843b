"""The command that says what a store holds, and everything that a run's summary has no room for."""

from typing import TYPE_CHECKING, Annotated

import typer

from iono_pipeline.cli import options
from iono_pipeline.cli.terminal import say, shortened
from iono_pipeline.vocabulary import RUN_STATE_WORDS

if TYPE_CHECKING:
    from iono_pipeline.products.selection import Selection

_MOST_EVENTS_IN_FULL = 3


def status(
    store: options.StoreArgument,
    event: Annotated[
        str | None, typer.Option(metavar="NAME", help="Show only this event, and cut none of its lists short.")
    ] = None,
) -> None:
    """Show a store's findings, caveats, lost files and runs."""
    from iono_pipeline.products import summary
    from iono_pipeline.products.selection import Selection
    from iono_pipeline.store.history import History
    from iono_pipeline.store.leases import RUN, holders

    history = History(store)
    head = history.head()
    at_work = " (a run is at work)" if holders(history.objects, RUN)[0] else ""
    say(f"Store {history.url}{at_work}")
    if not head.run:
        say("No run has finished yet. `iono run INPUT --out STORE` starts or resumes one.")
        return
    if event is not None:
        _show_event(Selection.of_event(history, head, event), with_findings=True, cut=False)
        return
    everything = Selection.of_event(history, head, None)
    say(f"All events: {summary.coverage(everything)}{_marked(everything)}")
    few = len(head.events) <= _MOST_EVENTS_IN_FULL
    for name in sorted(head.events):
        _show_event(Selection.of_event(history, head, name), with_findings=few, cut=True)
    if not few:
        say("\n`iono status STORE --event NAME` adds an event's threat model and findings.")
    say("\nRuns, the latest first:")
    for entry in history.log(20):
        say(f"  {entry.time[:19]}Z  {entry.run}  {RUN_STATE_WORDS[entry.state]:8}  {entry.event}")


def _marked(selection: "Selection") -> str:
    return " (SIMULATED)" if selection.view.simulated else ""


def _show_event(selection: "Selection", with_findings: bool, cut: bool) -> None:
    from iono_pipeline.products import summary
    from iono_pipeline.products.answer import answer
    from iono_pipeline.products.answer_text import row_lines
    from iono_pipeline.products.cautions import cautions

    say(f"\n{selection.name}: {summary.coverage(selection)}{_marked(selection)}")
    for line in (f"products: {', '.join(selection.view.products) or 'none'}", *summary.activity(selection)):
        say(f"  {line}")
    lists = {"Lost or absent files": summary.failures(selection), "Caveats in full": cautions(selection)}
    if with_findings:
        view = answer(selection)
        for line in row_lines(view.tally, [row for row in view.every_row if row.value]):
            say(line)
        lists = {
            "Too little data for": [f"{gap.topic}: {gap.reason}" for gap in view.gaps],
            "Caveats": view.caveats,
            "Findings": summary.findings(selection),
            "Not analysed": summary.not_analysed(selection),
            **lists,
        }
    for title, lines in lists.items():
        if lines:
            say(f"{title}:")
        shown = shortened(lines) if cut else lines
        for line in shown:
            say(f"  {line}")
        if shown != lines:
            say(f"  `iono status STORE --event {selection.name}` lists them all")
