"""Serving the deployments of prefect.yaml: `python -m iono_pipeline.flows.runner [NETWORK_TO_CATCH_UP]`."""

import pkgutil
import sys
from pathlib import Path
from typing import Any

import yaml
from prefect import serve
from prefect.client.schemas.objects import ConcurrencyLimitConfig
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType


def deployments(catch_up: str | None) -> list[Any]:
    installed = Path(__file__).with_name("prefect.yaml")
    declared = installed if installed.exists() else Path(__file__).parents[2] / "flows" / "prefect.yaml"
    found = []
    for entry in yaml.safe_load(declared.read_text())["deployments"]:
        schedules = [
            Cron(one["cron"], timezone=one["timezone"], active=bool(catch_up)) for one in entry.get("schedules", ())
        ]
        found.append(
            pkgutil.resolve_name(entry["entrypoint"]).to_deployment(
                entry["name"],
                schedules=schedules,
                parameters={"network": catch_up} if schedules and catch_up else entry.get("parameters"),
                concurrency_limit=ConcurrencyLimitConfig(**entry["concurrency_limit"]),
                entrypoint_type=EntrypointType.MODULE_PATH,
            )
        )
    return found


if __name__ == "__main__":
    serve(*deployments(sys.argv[1] if len(sys.argv) > 1 else None), print_starting_message=False, query_seconds=2)
