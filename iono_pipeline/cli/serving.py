"""The command that runs the dashboard and the services behind it."""

import contextlib
import os
import threading
from typing import Annotated

import typer

from iono_pipeline.cli import options
from iono_pipeline.cli.terminal import complain, say
from iono_pipeline.errors import UsageError

_PAGE_PATIENCE_S = 5


def serve(
    store: Annotated[
        str | None,
        typer.Argument(
            metavar="[STORE]", help="The store that the dashboard shows, and that runs use if they name none."
        ),
    ] = None,
    catalog: options.Catalog = None,
    host: Annotated[
        str,
        typer.Option(metavar="ADDRESS", help="The dashboard's address. Any but loopback needs a token in IONO_TOKEN."),
    ] = "127.0.0.1",
    port: Annotated[
        int | None,
        typer.Option(
            "--port", min=1, max=65535, metavar="PORT", help="The dashboard's port. Default: 8050 if it is free."
        ),
    ] = None,
    read_only: Annotated[
        bool, typer.Option("--read-only", help="Run only the dashboard, with no reprocessing.")
    ] = False,
    api: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            help="Join this Prefect API instead of starting a server; `profile` for that of Prefect's settings.",
        ),
    ] = None,
    prefect_port: Annotated[
        int, typer.Option(min=1, max=65535, metavar="PORT", help="The port of the Prefect server.")
    ] = 4200,
    scheduler: options.Scheduler = None,
    workers: options.Workers = None,
    dask_port: Annotated[
        int, typer.Option(min=1, max=65535, metavar="PORT", help="The port of Dask's own pages.")
    ] = 8787,
    catch_up: Annotated[
        str | None, typer.Option(metavar="NETWORK", help="Take in this network's new files daily.")
    ] = None,
) -> None:
    """Run the dashboard, Prefect with the deployments, and a Dask cluster, until Ctrl-C."""
    from iono_pipeline.dashboard.security import TOKEN_VARIABLE
    from iono_pipeline.dashboard.server import dashboard
    from iono_pipeline.dashboard.site import RememberingHistory, Site
    from iono_pipeline.flows import jobs
    from iono_pipeline.flows.api import PrefectApi
    from iono_pipeline.flows.services import ServiceDownError, api_address, services
    from iono_pipeline.pipeline.requests import named, open_catalog
    from iono_pipeline.remote import redacted

    entries, environment, site = open_catalog(catalog), {}, None
    token = os.environ.pop(TOKEN_VARIABLE, "")  # no process that is started here needs it
    if read_only and (catch_up or not store):
        raise UsageError("--read-only needs a store, and cannot catch up")
    if catch_up:
        named(entries.networks, catch_up, "network")
    if catalog:
        environment[jobs.CATALOG] = os.path.abspath(catalog)
    per_run = entries.cluster if not (scheduler or workers) else None
    with contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as stack:
        if store:
            prefect = None if read_only else PrefectApi(api_address(api, prefect_port), _PAGE_PATIENCE_S)
            history = RememberingHistory(store, create=not read_only)
            site = Site(history, catalog, prefect, trouble="Prefect is still starting; reload in a moment", token=token)
            environment[jobs.STORE] = history.objects.url
            say(f"Dashboard {stack.enter_context(dashboard(site, host, port))}")
        try:
            if not read_only:
                with services(
                    environment, api, prefect_port, scheduler, workers, dask_port, catch_up, bool(per_run)
                ) as running:
                    if site:
                        site.dask_page, site.trouble = running.dask_page, ""
                    dask = f"a {per_run.type} for each run" if per_run else f"{running.scheduler} {running.dask_page}"
                    say(f"Prefect   {running.api.page()}\nDask      {dask}")
                    say(f"Logs      {running.logs}")
                    say(f"Ready. For Prefect's own commands: export PREFECT_API_URL={redacted(running.api.url)}")
                    running.wait()
        except ServiceDownError as error:
            if not site:
                raise
            site.trouble = f"{error}; start `iono serve` again once that is mended"
            complain(f"error: {error}")
        say("Ready. The dashboard only reads.")
        threading.Event().wait()
    complain("Stopped.")
