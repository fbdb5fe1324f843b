"""Triggering and following flow runs through Prefect's REST API, without the cost of importing Prefect."""

import itertools
import os
import time
from collections.abc import Callable, Mapping
from typing import Any

import httpx

from iono_pipeline.errors import IonoError
from iono_pipeline.pipeline.engine.work import digest
from iono_pipeline.remote import redacted

DEFAULT_API = "http://127.0.0.1:4200/api"
DEPLOYMENT = "iono"
FLOWS = ("process-day", "backfill", "reprocess", "catch-up")
FINAL = ("COMPLETED", "FAILED", "CRASHED", "CANCELLED")
_PATIENCE = 60
# Prefect answers 503 whenever its database is locked. Every call here is safe to repeat.
_BUSY, _WAITS_S = (429, 502, 503, 504), (0.25, 0.5, 1, 2, 4, 8, 16)


class PrefectApi:
    def __init__(self, url: str | None, timeout_s: float = 30) -> None:
        """`timeout_s` limits each request, and also the waits for a busy server."""
        self._timeout_s = timeout_s
        self.url = (url or os.environ.get("PREFECT_API_URL") or DEFAULT_API).rstrip("/")
        key, login = os.environ.get("PREFECT_API_KEY"), os.environ.get("PREFECT_API_AUTH_STRING")
        self._headers = {"Authorization": f"Bearer {key}"} if key else {}
        self._auth = httpx.BasicAuth(*login.split(":", 1)) if login else None

    def call(self, path: str, body: Mapping[str, Any] | None = None) -> Any:
        """None for something that does not exist."""
        try:
            method = "GET" if body is None else "POST"
            for wait_s in (*(one for one in _WAITS_S if one < self._timeout_s), 0):
                answer = httpx.request(
                    method, self.url + path, json=body, headers=self._headers, auth=self._auth, timeout=self._timeout_s
                )
                if answer.status_code not in _BUSY:
                    break
                time.sleep(wait_s)
            return None if answer.status_code == 404 else answer.raise_for_status().json()
        except httpx.HTTPStatusError as error:
            raise IonoError(
                f"Prefect refused the request ({error.response.status_code}): {redacted(error.response.text)[:300]}"
            ) from None
        except (httpx.HTTPError, httpx.InvalidURL, ValueError):
            raise IonoError(f"no Prefect server answers at {redacted(self.url)}; `iono serve` starts one") from None

    def is_up(self) -> bool:
        try:
            return self.call("/health") is True
        except IonoError:
            return False

    def log(self, run_id: str, seen: int) -> list[str]:
        """The first line of each record of a run's log, after those that have been `seen`."""
        query = {"logs": {"flow_run_id": {"any_": [run_id]}}, "offset": seen, "sort": "TIMESTAMP_ASC"}
        return [redacted(record["message"].partition("\n")[0]) for record in self.call("/logs/filter", query) or ()]

    def cancel(self, run: Mapping[str, Any]) -> None:
        """A run that has not been picked up has no process to stop."""
        if run["state"]["type"] not in FINAL:
            state = "CANCELLED" if run["state"]["type"] == "SCHEDULED" else "CANCELLING"
            self.call(f"/flow_runs/{run['id']}/set_state", {"state": {"type": state}})

    def deployment(self, flow: str) -> dict[str, Any] | None:
        return self.call(f"/deployments/name/{flow}/{DEPLOYMENT}")

    def trigger(self, flow: str, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """Start a run, or return the one with these parameters that is still under way."""
        if not (deployment := self.deployment(flow)):
            raise IonoError(
                f"Prefect at {redacted(self.url)} has no deployment {flow}/{DEPLOYMENT}; `iono serve` adds it"
            )
        # An idempotency key returns even a finished run, so each attempt has its own.
        for attempt in itertools.count():
            body = {"parameters": parameters, "idempotency_key": digest([deployment["id"], parameters, attempt])}
            run = self.call(f"/deployments/{deployment['id']}/create_flow_run", body)
            if run["state"]["type"] not in (*FINAL, "CANCELLING"):
                break
        return run

    def page(self, run: Mapping[str, Any] | None = None) -> str:
        """Prefect's own page of a run, or its first."""
        return redacted(self.url).removesuffix("/api") + (f"/runs/flow-run/{run['id']}" if run else "")

    def follow(self, run_id: str, say: Callable[[str], None]) -> dict[str, Any]:
        """Pass on a run's states and log until it ends, and return its last state. A server may restart meanwhile."""
        seen, last, misses = 0, "", 0
        while True:
            try:
                run = self.call(f"/flow_runs/{run_id}")
                logs = self.log(run_id, seen)
                misses = 0
            except IonoError:
                if (misses := misses + 1) > _PATIENCE:
                    raise
            else:
                if run is None:
                    raise IonoError("the flow run has been deleted")
                seen += len(logs)
                for line in logs:
                    say(line)
                if run["state"]["name"] != last:
                    say(last := run["state"]["name"])
                if run["state"]["type"] in FINAL and not logs:
                    return run["state"]
            time.sleep(1)
