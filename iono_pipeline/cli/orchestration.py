"""The command that starts a backfill in Prefect."""

import os
from datetime import datetime
from typing import Annotated

import typer

from iono_pipeline.cli import options
from iono_pipeline.cli.terminal import complain, say
from iono_pipeline.errors import IonoError, UsageError


def backfill(
    events: Annotated[
        list[str] | None,
        typer.Option("--event", metavar="NAME", help="An event of the catalog to process. Repeatable."),
    ] = None,
    network: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A network of the catalog to process from --start, instead of events."),
    ] = None,
    start: options.FirstDay = None,
    end: options.LastDay = None,
    name: Annotated[
        str | None,
        typer.Option(metavar="EVENT", help="The event that a network's days extend. Default: the network's name."),
    ] = None,
    out: Annotated[
        str | None,
        typer.Option("--out", "-o", metavar="STORE", help="The store for the results. Default: that of `iono serve`."),
    ] = None,
    catalog: options.Catalog = None,
    only: options.Only = None,
    assignments: options.Assignments = None,
    scheduler: options.Scheduler = None,
    api: Annotated[
        str | None,
        typer.Option(
            metavar="URL", help="The Prefect API. Default: that of Prefect's settings, or else that of `iono serve`."
        ),
    ] = None,
    wait: Annotated[bool, typer.Option(help="Follow the run to its end.")] = True,
    cube: Annotated[
        str | None,
        typer.Option(metavar="NAME.zarr", help="At the end, write or extend this Zarr cube of all the store's delays."),
    ] = None,
    carry_on: options.CarryOn = False,
) -> None:
    """Have Prefect fetch and process many days from the archives, and follow the run."""
    from iono_pipeline.flows import jobs
    from iono_pipeline.flows.api import PrefectApi
    from iono_pipeline.pipeline.requests import chosen_analyses, open_catalog
    from iono_pipeline.pipeline.settings import parse_assignments
    from iono_pipeline.products.cube.destination import is_cube_name
    from iono_pipeline.store.objects import Objects

    # Prefect accepts any parameters, and a mistake would only show once a worker had taken the run.
    changes, analyses = parse_assignments(assignments or ()), options.analyses(only)
    first, last = (day.date() if isinstance(day, datetime) else None for day in (start, end))
    chosen_analyses(analyses)
    jobs.backfill_jobs(open_catalog(catalog), events or [], network, first, last, name, changes)
    if cube and not is_cube_name(cube):
        raise UsageError("--cube must end in .zarr")
    parameters = {
        "events": events,
        "network": network,
        "start": first and first.isoformat(),
        "end": last and last.isoformat(),
        "name": name,
        "settings": changes,
        "only": analyses,
        "store": out and Objects(jobs.without_credentials(out)).url,
        "catalog": catalog and os.path.abspath(catalog),
        "scheduler": scheduler and jobs.without_credentials(scheduler),
        "cube": cube and Objects(jobs.without_credentials(cube)).url,
        "carry_on": carry_on,
    }
    prefect = PrefectApi(api)
    run = prefect.trigger("backfill", {key: value for key, value in parameters.items() if value})
    say(f"Flow run {run['name']}: {prefect.page(run)}")
    if not wait:
        return
    try:
        state = prefect.follow(run["id"], complain)
    except KeyboardInterrupt:
        raise IonoError(
            f"no longer following; the run goes on. To stop it: prefect flow-run cancel {run['id']}"
        ) from None
    if state["type"] != "COMPLETED":
        raise IonoError(f"the backfill ended as {state['name']}: {state['message']}")
    say(f"{state['name']}: {state['message']}")
