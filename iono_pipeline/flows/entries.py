"""The flows. `settings` holds dotted keys, as in {"prediction.max_slope_mm_s": 2}.

`cube` names a Zarr cube of the whole store, such as s3://bucket/truth.zarr, which the flow updates at its end.
With `carry_on`, an event keeps the settings, exclusions and products that it has in the store.
"""

from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from functools import partial
from typing import Annotated, Any

from prefect import flow
from prefect.states import State
from pydantic import Field

from iono_pipeline.flows import jobs, tasks
from iono_pipeline.pipeline.requests import reprocessing


def _run_jobs(session: tasks.Session, found: Sequence[jobs.Job]) -> State:
    return tasks.process_all(session, {job.name: partial(tasks.gather, session, job=job) for job in found})


@flow(name="process-day", flow_run_name="{network}-{day}")
def process_day(
    network: str,
    day: date,
    name: str | None = None,
    settings: dict[str, Any] | None = None,
    only: list[str] | None = None,
    store: str | None = None,
    catalog: str | None = None,
    scheduler: str | None = None,
    cube: str | None = None,
    carry_on: bool = False,
) -> State:
    """Add one day of a catalog network to the event `name`, which is the network's own name by default."""
    session = tasks.Session(store, catalog, scheduler, only, cube, carry_on)
    return _run_jobs(session, jobs.backfill_jobs(session.catalog, [], network, day, day, name, settings))


@flow(name="backfill")
def backfill(
    events: list[str] | None = None,
    network: str | None = None,
    start: date | None = None,
    end: date | None = None,
    name: str | None = None,
    settings: dict[str, Any] | None = None,
    only: list[str] | None = None,
    store: str | None = None,
    catalog: str | None = None,
    scheduler: str | None = None,
    cube: str | None = None,
    carry_on: bool = False,
) -> State:
    """Process events of the catalog, or a network's days from start to end. One bad day does not stop the rest."""
    session = tasks.Session(store, catalog, scheduler, only, cube, carry_on)
    return _run_jobs(session, jobs.backfill_jobs(session.catalog, events or [], network, start, end, name, settings))


@flow(name="reprocess")
def reprocess(
    settings: dict[str, Any],
    events: list[str] | None = None,
    only: list[str] | None = None,
    store: str | None = None,
    catalog: str | None = None,
    scheduler: str | None = None,
    stations: list[str] | None = None,
    days: list[date] | None = None,
    exclude: list[dict[str, Any]] | None = None,
    restore: list[dict[str, Any]] | None = None,
    cube: str | None = None,
) -> State:
    """Redo the store's events, all by default, with these changes to their settings. Earlier runs stay whole.

    `exclude` adds intervals to leave out, and `restore` takes such intervals back. With `stations` or `days`, each
    event stays as it is, and that part of it becomes an event of its own, which does not count towards all
    events together.
    """
    session = tasks.Session(store, catalog, scheduler, only, cube)
    given = {"events": events, "stations": stations, "days": days, "exclude": exclude, "restore": restore}
    order = reprocessing.checked_order({"settings": settings} | {key: value for key, value in given.items() if value})
    chosen = reprocessing.chosen_events(session.history, order)
    if only is None:
        session.only = reprocessing.analyses_of(chosen)

    def prepare(event: str, _executor: object) -> tasks.RequestMaker:
        return partial(reprocessing.changed_request, session.history, session.catalog, event, order)

    return tasks.process_all(session, {event: partial(prepare, event) for event in chosen})


@flow(name="catch-up")
def catch_up(
    network: str,
    days: Annotated[int, Field(ge=1, le=366)] = 7,
    until: date | None = None,
    name: str | None = None,
    settings: dict[str, Any] | None = None,
    store: str | None = None,
    catalog: str | None = None,
    scheduler: str | None = None,
    cube: str | None = None,
    carry_on: bool = False,
) -> State:
    """Look again at a network's last days, up to yesterday by default, and take in new, late and changed files."""
    session = tasks.Session(store, catalog, scheduler, None, cube, carry_on)
    end = until or datetime.now(UTC).date() - timedelta(1)
    return _run_jobs(
        session, jobs.backfill_jobs(session.catalog, [], network, end - timedelta(days - 1), end, name, settings)
    )
