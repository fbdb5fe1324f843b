"""The commands that look after a store: status, verify and clean."""

from typing import Annotated

import typer

from iono_pipeline.cli import options
from iono_pipeline.cli.terminal import say, shortened
from iono_pipeline.errors import StoreError


def status(store: options.StoreArgument) -> None:
    """Show a store's events, coverage, failures and runs."""
    from iono_pipeline.products import summary
    from iono_pipeline.products.cautions import cautions
    from iono_pipeline.products.selection import Selection
    from iono_pipeline.store.history import History
    from iono_pipeline.store.leases import RUN, holders

    history = History(store)
    head = history.head()
    say(f"Store {history.url}" + " (a run is at work)" * bool(holders(history.objects, RUN)[0]))
    if not head.run:
        say("No run has finished yet. `iono run INPUT --out STORE` starts or resumes one.")
        return
    everything = Selection.of_event(history, head, None)
    say(f"All events: {summary.coverage(everything)}{' (SIMULATED)' * everything.view.simulated}")
    for event in sorted(head.events):
        selection = Selection.of_event(history, head, event)
        say(f"\n{event}: {summary.coverage(selection)}{' (SIMULATED)' * selection.view.simulated}")
        lines = [f"products: {', '.join(selection.view.products) or 'none'}", *summary.activity(selection)]
        for line in (
            *lines,
            *shortened(summary.failures(selection), "files"),
            *shortened(cautions(selection), "quality"),
        ):
            say(f"  {line}")
    say("\nRuns, the latest first:")
    for entry in history.log(20):
        say(f"  {entry.time[:19]}Z  {entry.run}  {entry.state:10}  {entry.event}")


def verify(store: options.StoreArgument) -> None:
    """Find a store's missing and altered files, and mark them for the next run to rebuild."""
    from iono_pipeline.store import upkeep
    from iono_pipeline.store.history import History

    verdict = upkeep.verify(History(store))
    for problem in verdict.problems:
        say(problem)
    if verdict.not_withdrawn:
        raise StoreError(
            f"the store is damaged, and a run would not notice: {verdict.not_withdrawn}; "
            "verify it again with the right to write"
        )
    if verdict.problems:
        raise StoreError(
            f"the store is damaged; to rebuild it, run again: {', '.join(sorted(verdict.redo)) or 'the last event'}"
        )
    say(f"All {verdict.units:,} stored results are whole.")


def clean(
    store: options.StoreArgument,
    keep: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="How many earlier runs to keep of each event. Default: all.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List what would go, and remove nothing.")] = False,
    caches: Annotated[
        bool,
        typer.Option(
            "--caches", help="Also drop the intermediate work between input files and delays. No result is lost."
        ),
    ] = False,
) -> None:
    """Free space in a store, by removing what no kept run needs."""
    from iono_pipeline.store import upkeep
    from iono_pipeline.store.history import History

    garbage = upkeep.clean(History(store), keep, dry_run, caches)
    if garbage is None:
        say("A run is at work in this store and may need any stored result, so nothing is removed. Clean after it.")
        return
    for place in sorted({"/".join(name.split("/")[:2]) for name in garbage}) if dry_run else ():
        say(place)
    say(f"{'Would remove' if dry_run else 'Removed'} {len(garbage):,} objects, {sum(garbage.values()) / 1e6:.1f} MB.")
