"""What a station-day costs in CPU, requests and storage."""

from collections.abc import Mapping
from pathlib import Path

from benchmarks.real_data import BELE, DATA, EQUATOR_GPS_ORBITS
from benchmarks.speed import networks
from benchmarks.speed.day import ANALYSES, gunzip_cpu_s
from benchmarks.speed.stages import Cost, MeasuredRun, measure
from iono_pipeline.cli.processing import waas_sites
from iono_pipeline.simulation.scenario import RINEX_FOLDER, Scenario, simulate


def default_run(folder: Path, stations: int, days: int) -> MeasuredRun:
    inputs = networks.simulated(folder, stations, 24 * days)
    return measure(folder / f"store-{stations}-{days}", (), networks.warm_up(folder), inputs)


def _total(costs: Mapping[str, Cost]) -> Cost:
    return Cost(*(sum(getattr(cost, name) for cost in costs.values()) for name in Cost.__dataclass_fields__))


def by_task(run: MeasuredRun) -> list[dict[str, object]]:
    count = run.station_days
    return [
        {"task": kind, "CPU ms": 1e3 * cost.cpu_s / count, "reads": cost.reads / count, "writes": cost.writes / count}
        for kind, cost in {**run.costs, "all": _total(run.costs)}.items()
    ]


def storage(folder: Path, simulated: MeasuredRun) -> list[dict[str, object]]:
    """Beside the simulated network's, that of BELE, a real Hatanaka day."""
    runs = {"simulated kB": simulated}
    if DATA.is_dir():
        runs["BELE kB"] = measure(folder / "bele", (), networks.warm_up(folder), BELE, EQUATOR_GPS_ORBITS)
    return [
        {"folder": name}
        | {label: run.stored_bytes.get(name, 0) / run.station_days / 1e3 for label, run in runs.items()}
        for name in ("pieces", "receivers", "truth", "partials")
    ]


def requests(folder: Path) -> list[dict[str, object]]:
    """Products aside, which are written once however large the run is."""
    rows = []
    for stations in (50, 500):
        run = default_run(folder, stations, 1)
        total = _total(run.costs)
        rows.append(
            {
                "stations": stations,
                "objects written": (total.writes - run.costs["products"].writes) / run.station_days,
                "reads": total.reads / run.station_days,
                "CPU ms": 1e3 * total.cpu_s / run.station_days,
                "of which blocks": 1e3 * run.costs["block maps"].cpu_s / run.station_days,
                "peak MB": run.peak_mb,
                "target": "at most 40 written; at most 60 read, within 20% of each other; peak under 2,000",
            }
        )
    return rows


def waas_station_day(folder: Path) -> list[dict[str, object]]:
    """Of five of the simulated WAAS day's stations."""
    simulate(Scenario(waas_sites()[:5], networks.FIRST_DAY, hours=24, faulty=False), folder)
    run = measure(folder / "store", ANALYSES, networks.warm_up(folder), folder / RINEX_FOLDER)
    gunzip_s = min(gunzip_cpu_s(folder / RINEX_FOLDER) for _ in range(3))
    return [
        {"task": kind, "CPU ms": 1e3 * cost.cpu_s / run.station_days, "in gzip.decompresses": cost.cpu_s / gunzip_s}
        for kind, cost in {**run.costs, "all": _total(run.costs)}.items()
    ]
