"""The commands that look after a store: verify and clean."""

from typing import Annotated

import typer

from iono_pipeline.cli import options
from iono_pipeline.cli.terminal import say
from iono_pipeline.errors import StoreError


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
