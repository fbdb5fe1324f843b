"""Threat tables from simulated storms, judged on other days: the figures of docs/validation.md.

The storm state's defaults were chosen with seeds below 300. The days judged here have seeds from 300 on, except for
the one whole day.
"""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

import iono_pipeline
from benchmarks.real_data import DATA, HALLOWEEN
from benchmarks.reporting import print_table
from benchmarks.validation.grid import NETWORKS, simulated_day
from iono_pipeline.analyses import ANALYSES
from iono_pipeline.analyses.core.listing import as_table
from iono_pipeline.analyses.core.shape import Block
from iono_pipeline.analyses.grid.network import Network
from iono_pipeline.analyses.grid.settings import GridSettings
from iono_pipeline.analyses.injection.analysis import feature_centre, injected
from iono_pipeline.analyses.injection.settings import InjectionSettings
from iono_pipeline.cli.processing import waas_sites
from iono_pipeline.gnss.geometry import EARTH_RADIUS_KM
from iono_pipeline.gnss.time import DAY_S, day_number, iso_day
from iono_pipeline.pipeline.engine.cluster import local_cluster
from iono_pipeline.products.method import Method
from iono_pipeline.products.selection import Selection
from iono_pipeline.simulation.feature import Feature
from iono_pipeline.simulation.scenario import RINEX_FOLDER, Scenario, simulate
from iono_pipeline.store.history import History
from iono_pipeline.store.schema import station_truth

Tables = Mapping[str, pd.DataFrame | None]
_QUIET_DAYS, _LEAD_S = 12, 3600
# Each plume, and whether it is already over the network when the data begin.
_PLUMES = {
    "6 m, 300 km, growing": (Feature(), False),
    "6 m, 300 km, there from the start": (Feature(), True),
    "12 m, 100 km, growing": (Feature(height_m=12, width_km=100), False),
}


def _scenario(start: datetime, storm: float, seed: int, hours: float = 4) -> Scenario:
    return Scenario(waas_sites(), start, hours, interval_s=30, receivers=1, storm=storm, seed=seed)


def _simulated(folder: Path, scenarios: Sequence[Scenario]) -> list[Path]:
    for scenario in scenarios:
        simulate(scenario, folder / str(scenario.seed))
    return [folder / str(scenario.seed) / RINEX_FOLDER for scenario in scenarios]


def _tables(folder: Path, scheduler: str) -> Tables:
    """No table, that of one storm, and that of five, of which the last has its quiet hours too."""
    storms = [
        _scenario(datetime(2003, 11, 3 * seed, 6 * seed - 4), strength, seed)
        for seed, strength in enumerate((1, 0.5, 2, 3), 1)
    ]
    inputs = _simulated(folder, [*storms, _scenario(datetime(2003, 11, 20), 1.5, 5, hours=24)])
    tables: dict[str, pd.DataFrame | None] = {"none": None}
    for name, chosen in {"one-storm": inputs[:1], "five-storms": inputs}.items():
        run = iono_pipeline.run(chosen, folder / "store", event=name, only=["threats"], scheduler=scheduler)
        tables[name] = table = run.store.table("threats", name)
        table.attrs["days"] = []
    return tables


def _days(inputs: Sequence[Path], store: Path, scheduler: str) -> list[Block]:
    """The supertruth of each day, as a block."""
    run = iono_pipeline.run(inputs, store, only=["truth"], scheduler=scheduler)
    history, blocks = History(store), []
    for record in Selection.of_event(history, history.head(), run.event).days():
        units = [history.units.read(station.truth) for station in record.stations]
        start_s, radius_km = day_number(record.day) * DAY_S, EARTH_RADIUS_KM + units[0].attributes["shell_height_km"]
        blocks.append(Block(start_s, start_s + DAY_S, [station_truth(unit) for unit in units], radius_km))
    return blocks


def _listing(analysis: str, listing: str, block: Block, table: pd.DataFrame | None) -> pd.Series:
    """The first row of one of a product's listings, under the kriging grid."""
    settings = iono_pipeline.Settings.model_validate({"grid": {"estimators": ["kriging"]}})
    method = Method.of_settings(ANALYSES[analysis], settings, stratified=False)
    block = replace(block, borrowed={} if table is None else {"threats": table})
    return as_table(method.finish(method.analysis.map(block, *method.sections)), listing).iloc[0]


def _with_plume(block: Block, table: pd.DataFrame | None, plume: Feature, from_the_start: bool) -> pd.Series:
    """A growing plume begins after a quiet hour, so that the storm state's warm-up is no help against it."""
    first_s = min(station.samples.time_s.min() for station in block.stations)
    begins_s = first_s if from_the_start else first_s + _LEAD_S
    peak_s = first_s if from_the_start else begins_s + plume.every_s / 2
    settings = InjectionSettings(**plume.model_dump() | {"offset_s": int(peak_s) % plume.every_s})
    centre, stations = feature_centre(block, settings, GridSettings()), []
    for station in block.stations:
        raised_m = injected(station, settings, centre, block.shell_radius_km).samples.vertical_delay_m
        delay_m = np.where(station.samples.time_s >= begins_s, raised_m, station.samples.vertical_delay_m)
        stations.append(replace(station, samples=replace(station.samples, vertical_delay_m=delay_m)))
    return _listing("validation", "validation", replace(block, stations=stations), table)


def _alarms(days: Sequence[Block]) -> list[dict[str, object]]:
    """How many epochs of each station-day would raise the storm alarm."""
    rows: list[dict[str, object]] = []
    for day in days:
        network = Network.of(day, GridSettings())
        for station, alarms in zip(network.station_names, network.ground.watch.alarm.sum(axis=0), strict=True):
            rows.append({"day": iso_day(int(day.start_s // DAY_S)), "station": station, "alarms": int(alarms)})
    return rows


def _together(days: Sequence[pd.Series]) -> dict[str, object]:
    table = pd.DataFrame(days)
    return {
        "tested": int(table["tested"].sum()),
        "unbounded": int(table["unbounded"].sum()),
        "days that fail": f"{(table['unbounded'] > 0).sum()} of {len(table)}",
        "largest, sigma": float(table["max_sigmas"].max()),
        "at 45 m, %": float(100 * np.average(table["largest_give_share"], weights=table["tested"])),
        "needed 45 m": int(table["needed_largest_give"].sum()),
    }


def _quiet_gives(days: Sequence[Block], tables: Tables) -> list[dict[str, object]]:
    rows: list[dict[str, object]] = []
    for name, table in tables.items():
        found = pd.DataFrame([_listing("grid", "network", day, table) for day in days])
        medians_m = found["median_give_m"]
        rows.append(
            {
                "threat table": name,
                "median GIVE of a day, m": f"{medians_m.min():g} to {medians_m.max():g}",
                "most epochs disturbed or warming up": int(found["disturbed_epochs"].max()),
            }
        )
    return rows


def _plumes(days: Sequence[Block], tables: Tables, names: Sequence[str]) -> list[dict[str, object]]:
    return [
        {"plume": plume, "threat table": name} | _together([_with_plume(day, table, *_PLUMES[plume]) for day in days])
        for plume in names
        for name, table in tables.items()
    ]


def print_results(folder: Path, scheduler: str) -> None:
    tables, first = _tables(folder, scheduler), datetime(2004, 1, 1)
    starts = [first + timedelta(days=9 * day, hours=1.5 * day) for day in range(_QUIET_DAYS)]
    quiet = [_scenario(start, 0, 300 + day, hours=5) for day, start in enumerate(starts)]
    days = _days(_simulated(folder, quiet), folder / "quiet", scheduler)
    print_table("Quiet days (simulated)", _quiet_gives(days, tables))
    print_table("Hidden plumes (simulated)", _plumes(days, tables, list(_PLUMES)))
    days = _days([simulated_day(folder / "whole", 0)], folder / "whole" / "store", scheduler)
    rows = [
        {"threat table": name} | _together([_listing("injection", "validation", days[0], table)])
        for name, table in tables.items()
    ]
    print_table("A whole quiet day with the default injection (simulated)", rows)

    storms = [
        replace(
            _scenario(first + timedelta(days=100 + 9 * day, hours=5 * day), strength, 400 + day),
            front_heading_deg=90 * day,
            front_speed_m_s=100 + 150 * day,
        )
        for day, strength in enumerate((2.5, 0.7, 1.2, 1.8))
    ]
    days = _days(_simulated(folder, storms), folder / "storms", scheduler)
    rows = [
        {"threat table": name} | _together([_listing("validation", "validation", day, table) for day in days])
        for name, table in tables.items()
    ]
    print_table("Other storms (simulated)", rows)

    if DATA.is_dir():
        days = [day for name, files in NETWORKS.items() for day in _days([files], folder / name, scheduler)]
        print_table("The real quiet days under the simulated tables", _quiet_gives(days, tables))
        print_table("The real quiet days with a plume (simulated)", _plumes(days, tables, list(_PLUMES)[:2]))
        print_table("Storm alarms, Halloween 2003", _alarms(_days([HALLOWEEN], folder / "halloween", scheduler)))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, local_cluster(1) as address:
        print_results(Path(scratch), address)
