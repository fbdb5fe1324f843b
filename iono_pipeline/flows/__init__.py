"""Prefect flows, and the services that run them. Prefect owns runs and days; Dask owns station-days."""

import os

# Prefect reads these when it is imported. A user who wants its telemetry can still set them.
for _name, _value in {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
}.items():
    os.environ.setdefault(_name, _value)
