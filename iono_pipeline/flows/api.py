"""Triggering and following flow runs through Prefect's REST API."""

import itertools
import time
import uuid
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import httpx

from iono_pipeline.errors import IonoError
from iono_pipeline.flows.connection import AUTH_STRING, KEY, Connection, configured_url, connection_to
from iono_pipeline.pipeline.engine.work import digest
from iono_pipeline.remote import cause, redacted

DEFAULT_API = "http://127.0.0.1:4200/api"
DEPLOYMENT = "iono"
FLOWS = ("process-day", "backfill", "reprocess", "catch-up")
FINAL = ("COMPLETED", "FAILED", "CRASHED", "CANCELLED")
_PATIENCE = 60
# Prefect answers 503 whenever its database is locked. Every call here is safe to repeat.
_BUSY, _WAITS_S = (429, 502, 503, 504), (0.25, 0.5, 1, 2, 4, 8, 16)


class PrefectApi:
    def __init__(self, url: str | None, timeout_s: float = 30) -> None:
        """Without a `url`, the API is that of Prefect's settings, or else that of `iono serve`.

        `timeout_s` limits each request, and also the waits for a busy server.
        """
        self._timeout_s = timeout_s
        self.url = (url or configured_url() or DEFAULT_API).rstrip("/")
        self._csrf_headers: dict[str, str] = {}

    @cached_property
    def connection(self) -> Connection:
        return connection_to(self.url)

    @cached_property
    def _client(self) -> httpx.Client:
        return httpx.Client(
            headers=self.connection.headers,
            verify=self.connection.verify,
            trust_env=not self.connection.is_local,  # no proxy can reach this machine's loopback
            timeout=self._timeout_s,
            limits=httpx.Limits(max_keepalive_connections=0),
        )

    def call(self, path: str, body: Mapping[str, Any] | None = None) -> Any:
        """The answer to a GET, or with a `body` to a POST. None for something that does not exist."""
        try:
            answer = self._request(path, body)
            if answer.status_code == 403 and "CSRF token" in answer.text:
                self._renew_csrf_token()
                answer = self._request(path, body)
            return None if answer.status_code == 404 else answer.raise_for_status().json()
        except httpx.HTTPStatusError as error:
            raise IonoError(self._why_refused(error.response)) from None
        except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise IonoError(
                    f"the certificate of Prefect at {redacted(self.url)} is not trusted ({cause(error)}); "
                    "name its authority's file in PREFECT_API_SSL_CERT_FILE"
                ) from None
            raise self._absent() from None

    def _request(self, path: str, body: Mapping[str, Any] | None) -> httpx.Response:
        method = "GET" if body is None else "POST"
        for wait_s in (*(wait_s for wait_s in _WAITS_S if wait_s < self._timeout_s), 0):
            answer = self._client.request(method, self.url + path, json=body, headers=self._csrf_headers)
            if answer.status_code not in _BUSY:
                break
            time.sleep(wait_s)
        return answer

    def _renew_csrf_token(self) -> None:
        """Under a new client id, since a second token for one id would void the one that another thread is using."""
        client = str(uuid.uuid4())
        token = self._request(f"/csrf-token?client={client}", None).raise_for_status().json()["token"]
        self._csrf_headers = {"Prefect-Csrf-Token": token, "Prefect-Csrf-Client": client}

    def _why_refused(self, answer: httpx.Response) -> str:
        message = f"Prefect refused the request ({answer.status_code}): {redacted(answer.text)[:300]}"
        if answer.status_code in (401, 403):
            message += (
                f"; to log in at {redacted(self.url)}, set {AUTH_STRING} for a server, or {KEY} for Prefect Cloud, "
                "in the environment or in a profile that names this API (`prefect cloud login` makes one)"
            )
        return message

    def _absent(self) -> IonoError:
        return IonoError(f"no Prefect server answers at {redacted(self.url)}; `iono serve` starts one")

    def require_access(self) -> None:
        """Raises an error that names the remedy, unless the API answers and takes our log-in. It changes nothing."""
        if self.call("/deployments/count", {}) is None:
            raise self._absent()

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
        return redacted(self.connection.page) + (f"/runs/flow-run/{run['id']}" if run else "")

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
