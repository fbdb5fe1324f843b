"""The results of docs/protection.md."""

from datetime import datetime
from pathlib import Path

import pandas as pd

import iono_pipeline
from benchmarks.real_data import DATA
from benchmarks.reporting import print_table
from iono_pipeline.cli.processing import waas_sites
from iono_pipeline.simulation.scenario import RINEX_FOLDER, Scenario, simulate

NETWORKS = {"Netherlands": DATA / "net-netherlands-2021-001", "Iberia": DATA / "net-iberia-2008-148"}
_SHOWN = ["estimator", "samples", "monitored", "bias_m", "rms_m", "p99_m", "p99_9_m", "max_m", "unbounded"]
_BOUNDS = ["give_fraction", "mean_give_m"]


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
    print_table(f"{name}: the user's view", table("protection").query("station == 'all'").to_dict("records"))
    print_table(f"{name}: with an injected plume", table("injection")[[*_SHOWN, *_BOUNDS]].to_dict("records"))


def _hidden_plume(folder: Path, scheduler: str) -> list[dict[str, object]]:
    """A quiet day with an injected plume, without a threat table and with those of storms in another month."""
    store, rows = folder / "store", []
    storms = [
        simulated_day(folder / f"storm-{day}", strength, datetime(2003, 11, day, 6 * day - 4), hours=4)
        for day, strength in enumerate((1, 0.5, 2, 3), 1)
    ]
    for threats_from, inputs in {"": [], "one-storm": storms[:1], "four-storms": storms}.items():
        if inputs:
            iono_pipeline.run(inputs, store, event=threats_from, only=["threats"], scheduler=scheduler)
        settings = {"grid.threats_from": threats_from}
        run = iono_pipeline.run(
            [folder / RINEX_FOLDER], store, event="quiet", only=["injection"], settings=settings, scheduler=scheduler
        )
        table = run.store.table("injection", "quiet")[["estimator", "samples", "max_m", "unbounded", *_BOUNDS]]
        rows += table.assign(threat_table=threats_from or "none").to_dict("records")
    return rows


def print_results(folder: Path, scheduler: str) -> None:
    quiet = simulated_day(folder, 0)
    run = iono_pipeline.run([quiet], folder / "store", event="quiet", only=["give_study"], scheduler=scheduler)
    print_table("The GIVE study (simulated)", run.store.table("give-study", run.event).to_dict("records"))
    print_table("A hidden plume (simulated)", _hidden_plume(folder, scheduler))
    for name in NETWORKS if DATA.is_dir() else ():
        _real(name, folder / name, scheduler)
