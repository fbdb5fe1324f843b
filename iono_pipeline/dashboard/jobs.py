"""Reprocessing through Prefect's deployment: checking an order, starting it, following it and cancelling it."""

import os
from dataclasses import asdict
from typing import Any
from uuid import UUID

from fastapi import HTTPException

from iono_pipeline.dashboard.runs import MOST_RUNS, earlier_run
from iono_pipeline.dashboard.site import Site
from iono_pipeline.errors import IonoError, UsageError
from iono_pipeline.flows.api import DEPLOYMENT, FINAL, PrefectApi
from iono_pipeline.pipeline.requests import Request, reprocessing
from iono_pipeline.pipeline.requests.dry_run import dry_run
from iono_pipeline.pipeline.requests.reprocessing import Order
from iono_pipeline.remote import redacted
from iono_pipeline.store.manifest import Manifest

_FLOW, _LISTED = "reprocess", 10


def _connected(site: Site) -> tuple[PrefectApi, dict[str, Any]]:
    """Prefect and the deployment, or else a 503 that says what is wrong."""
    if site.prefect is None:
        raise HTTPException(503, "this dashboard was started with --read-only, so it has no Prefect to reprocess with")
    try:
        deployment = site.prefect.deployment(_FLOW)
    except IonoError as error:
        raise HTTPException(503, site.trouble or str(error)) from None
    if site.trouble or not deployment:
        lacking = (
            f"Prefect at {redacted(site.prefect.url)} has no deployment {_FLOW}/{DEPLOYMENT}; `iono serve` adds it"
        )
        raise HTTPException(503, site.trouble or lacking)
    return site.prefect, deployment


def trouble(site: Site) -> str:
    """Why nothing can be reprocessed just now, if that is so."""
    try:
        _connected(site)
    except HTTPException as error:
        return str(error.detail)
    return ""


def _checked(site: Site, order: Order) -> dict[str, tuple[Manifest, Request]]:
    if not (events := reprocessing.chosen_events(site.history, order)):
        raise UsageError("the store has no event to reprocess")
    return {
        event: (own, reprocessing.changed_request(site.history, site.catalog, event, order))
        for event, own in events.items()
    }


def preview(site: Site, order: Order) -> list[dict[str, Any]]:
    requests = _checked(site, order)
    only = reprocessing.analyses_of({event: manifest for event, (manifest, _) in requests.items()})
    return [
        {
            "event": request.event,
            "steps": [asdict(step) for step in dry_run(site.history, request, manifest.view, only)],
        }
        for manifest, request in requests.values()
    ]


def start(site: Site, order: Order) -> dict[str, Any]:
    """The same order, while its run is under way, gives that run."""
    events, (prefect, _) = sorted(_checked(site, order)), _connected(site)
    parameters = {key: value for key, value in order.model_dump(mode="json").items() if value}
    parameters |= {"events": events, "settings": dict(sorted(order.settings.items())), "store": site.history.url}
    parameters |= {"catalog": os.path.abspath(site.catalog_path)} if site.catalog_path else {}
    return _described(site, prefect, prefect.trigger(_FLOW, parameters))


def _is_ours(site: Site, run: dict[str, Any], deployment: dict[str, Any]) -> bool:
    return run["deployment_id"] == deployment["id"] and run["parameters"].get("store") in (None, site.history.url)


def _run(site: Site, job: UUID) -> tuple[PrefectApi, dict[str, Any]]:
    prefect, deployment = _connected(site)
    run = prefect.call(f"/flow_runs/{job}")
    if not (run and _is_ours(site, run, deployment)):
        raise HTTPException(404, "Prefect has no such reprocessing of this store")
    return prefect, run


def _described(site: Site, prefect: PrefectApi, run: dict[str, Any]) -> dict[str, Any]:
    state = run["state"]
    return {
        "id": run["id"],
        "name": run["name"],
        "created": run["created"],
        "order": {key: value for key, value in run["parameters"].items() if key in Order.model_fields and value},
        "state": state["name"],
        "message": redacted(state["message"] or ""),
        "ended": state["type"] in FINAL,
        "succeeded": state["type"] == "COMPLETED",
        "prefect_page": prefect.page(run),
        "dask_page": site.dask_page,
    }


def recent(site: Site) -> list[dict[str, Any]]:
    prefect, deployment = _connected(site)
    query = {"deployments": {"id": {"any_": [deployment["id"]]}}, "sort": "EXPECTED_START_TIME_DESC", "limit": _LISTED}
    return [
        _described(site, prefect, run)
        for run in prefect.call("/flow_runs/filter", query)
        if _is_ours(site, run, deployment)
    ]


def follow(site: Site, job: UUID, seen: int) -> dict[str, Any]:
    """Its state, its log after the lines that have been `seen`, and the runs that it has committed."""
    prefect, run = _run(site, job)
    started, ended, log = run["start_time"], run["end_time"] or "9999", site.history.log(MOST_RUNS)
    events, results = run["parameters"].get("events"), []
    for entry in log if started else ():
        if started[:19] <= entry.time[:19] <= ended[:19] and entry.state in ("standing", "superseded"):
            part = site.history.manifest(entry.run).part
            if not events or entry.event in events or (part and part.of in events):
                results.append(
                    {"event": entry.event, "after": entry.run, "before": earlier_run(site.history, log, entry.run)}
                )
    return _described(site, prefect, run) | {"log": prefect.log(run["id"], seen), "results": results}


def cancel(site: Site, job: UUID) -> None:
    prefect, run = _run(site, job)
    prefect.cancel(run)
