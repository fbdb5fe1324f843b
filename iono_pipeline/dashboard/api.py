"""The JSON API: the same reads and triggers as the pages."""

import json
from dataclasses import asdict
from typing import Annotated, Any
from uuid import UUID

import pandas as pd
from fastapi import APIRouter, Depends, Query, Response

from iono_pipeline.dashboard import jobs
from iono_pipeline.dashboard.coverage import coverage_table
from iono_pipeline.dashboard.drilldown import ThisWindow
from iono_pipeline.dashboard.rendering import csv_response
from iono_pipeline.dashboard.runs import MOST_RUNS
from iono_pipeline.dashboard.site import Chosen, ThisSite
from iono_pipeline.gnss.time import to_datetime64
from iono_pipeline.pipeline.requests.reprocessing import Order
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.products import summary
from iono_pipeline.products.cautions import cautions
from iono_pipeline.products.comparison import compare_runs
from iono_pipeline.products.rows import Rows
from iono_pipeline.products.stratified import strata_of
from iono_pipeline.products.tables import TABLES, table_parts

router = APIRouter(prefix="/api")
Json = dict[str, Any]


def _records(table: pd.DataFrame) -> list[Json]:
    return json.loads(table.to_json(orient="records", date_format="iso", double_precision=12))


def _rows(
    stratum: Annotated[str, Query(description="Only this stratum, such as elevation:15-30.")] = "",
    by: Annotated[str, Query(description="Every stratum of a division, such as elevation.")] = "",
    station: Annotated[
        list[str] | None, Query(description="Only these stations. Repeat it, or separate names by commas.")
    ] = None,
    day: Annotated[str, Query(description="Only this day.")] = "",
    estimator: Annotated[str, Query(description="For the grid: only this estimator.")] = "",
    start: Annotated[str, Query(description="Only from this GPS time on, such as 2003-10-30T18:00.")] = "",
    end: Annotated[str, Query(description="Only up to this GPS time. A date includes all of that day.")] = "",
) -> Rows:
    stations = [name for name in station or () if name]  # a form sends its empty fields too
    return Rows.of(stations or None, start or None, end or None, day=day, by=by, stratum=stratum, estimator=estimator)


TheseRows = Annotated[Rows, Depends(_rows)]
Tecu = Annotated[bool, Query(description="Add columns with the delays in TECU.")]
Utc = Annotated[bool, Query(description="Add columns with the times in UTC.")]


@router.get("/events")
def events(site: ThisSite) -> list[Json]:
    """Each event, with its latest run and what that holds."""
    found = {name: site.run(run) for name, run in sorted(site.history.head().events.items())}
    shown = {"stations", "station_days", "samples", "simulated", "skipped", "exclusions"}
    return [
        {"event": name, "run": own.runs[0], "days": list(own.view.days), "products": list(own.view.products)}
        | own.view.model_dump(include=shown)
        for name, own in found.items()
    ]


@router.get("/summary")
def findings(selection: Chosen) -> Json:
    """What exceeds a reference, the findings, cautions and failures in plain words, and the names of the tables."""
    writers = (summary.coverage, summary.threats, summary.findings, cautions, summary.failures)
    parts = {part.__name__: part(selection) for part in writers}
    return parts | {"simulated": selection.view.simulated, "tables": TABLES}


@router.get("/coverage")
def coverage(selection: Chosen) -> list[Json]:
    """The state of each station-day, with the reason where it is not whole."""
    return _records(coverage_table(selection))


@router.get("/strata/{analysis}")
def strata(selection: Chosen, analysis: str) -> list[str]:
    """The strata (classes of samples, such as an elevation band) that an analysis can be limited to."""
    return strata_of(selection, analysis)


@router.get("/tables/{table}.csv")
def table_as_csv(selection: Chosen, table: str, rows: TheseRows, tecu: Tecu = False, utc: Utc = False) -> Response:
    """A whole table, as `iono export` writes it."""
    return csv_response(table_parts(selection, table, rows, tecu=tecu, utc=utc), table)


@router.get("/tables/{table}")
def table_as_json(
    selection: Chosen,
    table: str,
    rows: TheseRows,
    limit: Annotated[int, Query(ge=1, le=100_000)] = 10_000,
    tecu: Tecu = False,
    utc: Utc = False,
) -> Json:
    """The first rows of a table. `more` says whether there are others."""
    found: list[Json] = []
    for part in table_parts(selection, table, rows, tecu=tecu, utc=utc):
        if len(found := found + _records(part.head(limit + 1 - len(found)))) > limit:
            break
    return {"rows": found[:limit], "more": len(found) > limit}


@router.get("/track")
def track(selection: Chosen, window: ThisWindow) -> list[Json]:
    """The supertruth of one station and satellite around a time."""
    truth = window.read(selection).truth
    table = pd.DataFrame({"time": to_datetime64(truth.samples.time_s)} | truth.samples.arrays())
    table = table.assign(source=[truth.sources[one] for one in table["source"]], simulated=selection.view.simulated)
    return _records(table.drop(columns=["time_s", "satellite"]))


@router.get("/runs")
def runs(site: ThisSite, most: Annotated[int, Query(ge=1)] = MOST_RUNS) -> list[Json]:
    """The finished runs, the latest first."""
    return [asdict(entry) for entry in site.history.log(most)]


@router.get("/compare")
def compare(site: ThisSite, before: str, after: str) -> Json:
    """The settings, inputs, station-days and bounds that differ between two runs."""
    found = vars(compare_runs(site.run(before), site.run(after)))
    return {name: part if isinstance(part, list) else _records(part) for name, part in found.items()}


@router.get("/settings")
def settings(selection: Chosen) -> Json:
    """The settings of each event, and the schema of all settings."""
    return {
        "events": {one.event: one.settings for one in selection.manifests()},
        "schema": Settings.model_json_schema(),
    }


@router.post("/reprocess/preview")
def preview(site: ThisSite, order: Order) -> list[Json]:
    """Check an order, and count what it would redo in each event. Nothing is changed."""
    return jobs.preview(site, order)


@router.post("/reprocess", status_code=202)
def reprocess(site: ThisSite, order: Order) -> Json:
    """Check an order and start it in Prefect. The same order, while that is under way, starts no second run."""
    return jobs.start(site, order)


@router.get("/reprocess")
def recent(site: ThisSite) -> list[Json]:
    """The latest reprocessings. Without Prefect it answers 503, and says why."""
    return jobs.recent(site)


@router.get("/reprocess/{job}")
def follow(site: ThisSite, job: UUID, seen: Annotated[int, Query(ge=0, description="Log lines to skip.")] = 0) -> Json:
    """A reprocessing's state and log, and the runs that it has saved."""
    return jobs.follow(site, job, seen)


@router.post("/reprocess/{job}/cancel", status_code=202)
def cancel(site: ThisSite, job: UUID) -> Json:
    """Stop a reprocessing. The event under way keeps its earlier run."""
    jobs.cancel(site, job)
    return jobs.follow(site, job, 0)
