"""Trying Prefect: its API, our log-in, and whether anything serves the deployments. It starts no run."""

from collections.abc import Iterator

from iono_pipeline.checks.findings import Finding
from iono_pipeline.flows.api import DEFAULT_API, DEPLOYMENT, FLOWS, PrefectApi
from iono_pipeline.flows.connection import configured_url
from iono_pipeline.remote import redacted


def try_prefect(url: str | None, timeout_s: float) -> Iterator[Finding]:
    if not (url or configured_url()):
        yield Finding("skipped", f"Prefect's settings name no API; for that of `iono serve`, give --api {DEFAULT_API}")
        return
    api = PrefectApi(url, timeout_s)
    api.require_access()
    yield Finding("ok", f"{redacted(api.url)} answers and lets us in")
    deployments = {f"{flow}/{DEPLOYMENT}": api.deployment(flow) for flow in FLOWS}
    absent = [name for name, deployment in deployments.items() if not deployment]
    unserved = [name for name, deployment in deployments.items() if deployment and deployment["status"] != "READY"]
    if absent:
        yield Finding(
            "failed", f"no deployment {', '.join(absent)}; `iono serve --api URL` or `prefect deploy` adds it"
        )
    if unserved:
        yield Finding("warning", f"nothing takes runs of {', '.join(unserved)}; start `iono serve` or a Prefect worker")
    if not (absent or unserved):
        yield Finding("ok", "every deployment is ready")
