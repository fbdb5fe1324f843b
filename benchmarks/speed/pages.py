"""How soon the dashboard answers on a store of 1,000 station-days."""

import time
from datetime import datetime
from pathlib import Path

import httpx

from iono_pipeline import run
from iono_pipeline.analyses.core.chapter import FAMILIES
from iono_pipeline.cli.processing import waas_sites
from iono_pipeline.dashboard.server import dashboard
from iono_pipeline.dashboard.site import RememberingHistory, Site
from iono_pipeline.pipeline.engine.cluster import LOOPBACK
from iono_pipeline.simulation.scenario import RINEX_FOLDER, Scenario, simulate


def large_store(folder: Path) -> Path:
    """25 stations for 40 days at 30 s with the default analyses, in two runs that differ in one threshold.

    Half-hourly grids halve the time to make it, and the pages show only 24 of a day's grids anyway.
    """
    sites = waas_sites()
    simulate(Scenario(sites, datetime(2003, 10, 1), 24 * 40, 30, receivers=1), folder)
    for slope_mm_s in (3, 2):
        run(
            folder / RINEX_FOLDER,
            folder / "store",
            settings={"prediction.max_slope_mm_s": slope_mm_s, "grid.epoch_s": 1800},
        )
    return folder / "store"


def answer_times(store: Path) -> list[dict[str, object]]:
    """Over HTTP, in the order of a visit, so the first time of each page includes whatever it has to read."""
    rows = []
    with dashboard(Site(RememberingHistory(str(store))), LOOPBACK, None) as url, httpx.Client(base_url=url) as client:
        worst = client.get("/api/tables/worst?limit=1").json()["rows"][0]
        after, before = (entry["run"] for entry in client.get("/api/runs").json()[:2])
        pages = {
            "overview": "/",
            **{family: f"/analyses/{family}" for family in FAMILIES},
            **{
                f"{family}, by {stratum.partition(':')[0]}": f"/analyses/{family}?stratum={stratum}"
                for family in ("temporal", "spatial")
                for stratum in ("elevation:30-60", f"station:{worst['station']}")
            },
            "track": "/track?station={station}&satellite={satellite}&at={time}&horizon_s={horizon_s}".format(**worst),
            "station-day": f"/station-day?station={worst['station']}&day={worst['time'][:10]}",
            "form": "/reprocess",
            "comparison": f"/runs?before={before}&after={after}",
        }
        for name, path in pages.items():
            times_s = []
            for _ in range(2):
                started = time.perf_counter()
                answer = client.get(path, timeout=60).raise_for_status()
                times_s.append(time.perf_counter() - started)
            times = {"first, s": times_s[0], "again, s": times_s[1]}
            rows.append({"page": name, **times, "kB": len(answer.content) // 1000, "target": "under 1 s"})
    return rows
