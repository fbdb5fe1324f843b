"""The command that tries what a backfill rests on."""

from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from iono_pipeline.cli import options
from iono_pipeline.cli.terminal import say
from iono_pipeline.errors import IonoError

if TYPE_CHECKING:
    from iono_pipeline.checks.findings import Finding


def check(
    store: Annotated[
        str | None,
        typer.Argument(metavar="[STORE]", envvar="IONO_STORE", help="The store to try: a folder or an s3:// URL."),
    ] = None,
    catalog: options.Catalog = None,
    event: Annotated[
        str | None, typer.Option(metavar="NAME", help="Try this event's archives, on its first day.")
    ] = None,
    network: Annotated[str | None, typer.Option(metavar="NAME", help="Try this network's archives.")] = None,
    archives: Annotated[
        list[str] | None,
        typer.Option(
            "--archive",
            metavar="NAME",
            help="Try this archive. Repeatable. Default: those that your own catalog defines.",
        ),
    ] = None,
    day: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="The day to look for in the archives."),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS",
            envvar="IONO_SCHEDULER",
            help="The Dask scheduler to try. Default: the catalog's cluster, or a local one.",
        ),
    ] = None,
    api: Annotated[
        str | None, typer.Option(metavar="URL", help="The Prefect API to try. Default: that of Prefect's settings.")
    ] = None,
    timeout: Annotated[float, typer.Option(min=0.1, metavar="SECONDS", help="How long to wait for each answer.")] = 30,
) -> None:
    """Try the archives, the store, the cluster and Prefect, and say how to mend what fails."""
    from iono_pipeline.checks.archives import NETWORK_ADVICE, targets, try_archive
    from iono_pipeline.checks.cluster import try_cluster
    from iono_pipeline.checks.deployments import try_prefect
    from iono_pipeline.checks.findings import Finding, Trial, guarded, side_by_side
    from iono_pipeline.checks.store import S3_ADVICE, try_store
    from iono_pipeline.pipeline.requests import open_catalog

    entries = open_catalog(catalog)
    chosen = targets(entries, archives or [], network, event, day.date() if day else None)
    trials = [
        Trial(f"archive {target.archive}", partial(try_archive, entries, target), NETWORK_ADVICE) for target in chosen
    ]
    if store:
        trials.append(Trial("store", partial(try_store, store), S3_ADVICE))
    trials.append(Trial("Prefect", partial(try_prefect, api, timeout), "check its address, and that it runs"))

    found: list[tuple[str, Finding]] = []

    def tell(subject: str, finding: Finding) -> None:
        found.append((subject, finding))
        say(f"{finding.status:<8} {subject}: {finding.message}")

    if not (archives or network or event):
        tell("shipped archives", Finding("skipped", "name them with --event, --network or --archive"))
    if not store:
        tell("store", Finding("skipped", "give it as the argument"))
    for subject, finding in side_by_side(trials, timeout):
        tell(subject, finding)
    # The workers are asked only for what worked here.
    samples = [finding.sample for _, finding in found if finding.sample]
    usable_store = None if "store" in _failed(found) else store
    for finding in guarded(partial(try_cluster, scheduler, entries.cluster, samples, usable_store, timeout)):
        tell("cluster", finding)
    if failed := _failed(found):
        raise IonoError(f"these need mending: {', '.join(failed)}")


def _failed(found: list[tuple[str, "Finding"]]) -> list[str]:
    return list(dict.fromkeys(subject for subject, finding in found if finding.status == "failed"))
