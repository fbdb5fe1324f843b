"""The results on the grid in docs/validation.md."""

import tempfile
from datetime import datetime
from pathlib import Path

import pandas as pd

import iono_pipeline
from benchmarks.real_data import DATA
from benchmarks.reporting import print_table
from iono_pipeline.cli.processing import waas_sites
from iono_pipeline.pipeline.engine.cluster import local_cluster
from iono_pipeline.simulation.scenario import RINEX_FOLDER, Scenario, simulate

NETWORKS = {"Netherlands": DATA / "net-netherlands-2021-001", "Iberia": DATA / "net-iberia-2008-148"}
_SHOWN = ["estimator", "samples", "monitored", "bias_m", "rms_m", "p99_m", "p99_9_m", "max_m"]
_BOUNDS = ["tested", "untested_not_monitored", "unbounded", "max_sigmas", "largest_give_share", "median_give_m"]


def simulated_day(folder: Path, storm: float, start: datetime = datetime(2003, 10, 29), hours: float = 24) -> Path:
    """The RINEX files of the 25 original WAAS sites."""
    sites = waas_sites()
    simulate(Scenario(sites, start, hours, interval_s=30, receivers=1, storm=storm), folder)
    return folder / RINEX_FOLDER


def _real(name: str, store: Path, scheduler: str) -> None:
    def table(analysis: str, **grid: object) -> pd.DataFrame:
        settings = {f"grid.{key}": value for key, value in grid.items()}
        run = iono_pipeline.run([NETWORKS[name]], store, only=[analysis], settings=settings, scheduler=scheduler)
        return run.store.table(analysis, run.event)

    print_table(f"{name}: hold-out", table("validation")[[*_SHOWN, *_BOUNDS]].to_dict("records"))
    rows = [
        {"give": give, **table("validation", give=give, estimators=["kriging"]).iloc[0][[*_SHOWN, *_BOUNDS]]}
        for give in ("residual", "residual_bias")
    ]
    print_table(f"{name}: the residual-based GIVE", rows)
    settings = {"grid.own_rates": True, "grid.estimators": ["kriging"]}
    run = iono_pipeline.run(
        [NETWORKS[name]], store, only=["prediction", "validation"], settings=settings, scheduler=scheduler
    )
    print_table(f"{name}: with its own rates", run.store.table("validation", run.event)[_BOUNDS].to_dict("records"))
    print_table(f"{name}: the user's view", table("protection").query("station == 'all'").to_dict("records"))


def print_results(folder: Path, scheduler: str) -> None:
    quiet = simulated_day(folder, 0)
    run = iono_pipeline.run([quiet], folder / "store", event="quiet", only=["give_study"], scheduler=scheduler)
    print_table("The GIVE study (simulated)", run.store.table("give-study", run.event).to_dict("records"))
    for name in NETWORKS if DATA.is_dir() else ():
        _real(name, folder / name, scheduler)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, local_cluster(1) as address:
        print_results(Path(scratch), address)
