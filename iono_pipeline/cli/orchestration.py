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
        list[str] | None, typer.Option("--event", metavar="NAME", help="A catalog event. Repeatable.")
    ] = None,
    network: Annotated[str | None, typer.Option(metavar="NAME", help="With --start, instead of events.")] = None,
    start: options.Date = None,
    end: options.Date = None,
    name: Annotated[
        str | None, typer.Option(help="The event that these days extend. Default: the network's name.")
    ] = None,
    out: Annotated[
        str | None, typer.Option("--out", "-o", metavar="STORE", help="Default: that of `iono serve`.")
    ] = None,
    catalog: options.Catalog = None,
    only: options.Only = None,
    assignments: options.Assignments = None,
    scheduler: options.Scheduler = None,
    api: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Default: that of Prefect's settings, or else that of `iono serve`."),
    ] = None,
    wait: Annotated[bool, typer.Option(help="Follow the run to its end.")] = True,
    cube: Annotated[
        str | None, typer.Option(metavar="NAME.zarr", help="Then write or extend this cube of the whole store.")
    ] = None,
    carry_on: options.CarryOn = False,
) -> None:
    """Start the backfill deployment and follow it."""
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
