"""What it costs to write and extend a cube of 1,000 station-days, and what one station's month reads of it."""

import time
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import xarray as xr
from zarr.storage import LocalStore

from iono_pipeline import open_store, run
from iono_pipeline.cli.processing import waas_sites
from iono_pipeline.pipeline.cube import export_cube
from iono_pipeline.pipeline.engine.cluster import connect, local_cluster
from iono_pipeline.pipeline.engine.executor import Executor
from iono_pipeline.pipeline.engine.progress import Progress
from iono_pipeline.products.cube.destination import Destination
from iono_pipeline.products.selection import Selection
from iono_pipeline.simulation.scenario import RINEX_FOLDER, Scenario, simulate
from iono_pipeline.store.history import History
from iono_pipeline.store.objects import Objects

_STORE, _CUBE = "store", "truth.zarr"
_DAYS, _MONTH = 40, "2003-10"


def exports(folder: Path) -> list[dict[str, object]]:
    """25 stations for 39 days, then with a 40th day, then once more. One worker, which is already running."""
    simulate(Scenario(waas_sites(), datetime(2003, 10, 1), 24 * _DAYS, 30, receivers=1), folder)
    files = sorted((folder / RINEX_FOLDER).iterdir())
    all_but_the_last_day = [file for file in files if "_2003313" not in file.name]
    with local_cluster(1) as address:
        run(all_but_the_last_day, folder / _STORE, event="month", only=["truth"], scheduler=address)
        first = _timed_export("39 days, afresh", folder, address)
        run(files, folder / _STORE, event="month", only=["truth"], scheduler=address)
        return [first, _timed_export("one more day", folder, address), _timed_export("nothing new", folder, address)]


def _timed_export(work: str, folder: Path, address: str) -> dict[str, object]:
    history, started = History(folder / _STORE), time.perf_counter()
    with Executor(history.units, partial(connect, None, address), Progress(lambda _: None)) as executor:
        exported = export_cube(history, executor, Destination(folder / _CUBE))
    elapsed_s, sizes = time.perf_counter() - started, Objects(folder / _CUBE).sizes()
    return {
        "export": work,
        "station-days": exported.written + exported.kept,
        "written": exported.written,
        "s": elapsed_s,
        "objects": len(sizes),
        "MB": sum(sizes.values()) // 10**6,
    }


def station_month(folder: Path) -> list[dict[str, object]]:
    """Every object that is read from opening to the values, after `exports`."""
    station = str(xr.open_zarr(folder / _CUBE)["station"].values[7])
    return [_from_export(folder, station, row=7), _from_store(folder, station)]


def _from_export(folder: Path, station: str, row: int) -> dict[str, object]:
    started = time.perf_counter()
    with mock.patch.object(LocalStore, "get", autospec=True, side_effect=LocalStore.get) as get:
        delays = xr.open_zarr(folder / _CUBE)["slant_delay_m"].sel(station=station, time=_MONTH).compute()
    names = [call.args[1] for call in get.call_args_list]
    chunks = [name for name in names if name.count(".") == 3]
    own = [name for name in chunks if name.startswith(f"slant_delay_m/c.{row}.")]
    return _row("xarray.open_zarr", delays, names, chunks, own, time.perf_counter() - started)


def _from_store(folder: Path, station: str) -> dict[str, object]:
    history = History(folder / _STORE)
    units = {record.truth for record in Selection.of_event(history, history.head(), None).station_days(station)}
    started = time.perf_counter()
    with mock.patch.object(Objects, "get_many", autospec=True, side_effect=Objects.get_many) as get_many:
        delays = open_store(folder / _STORE).cube(station, _MONTH, _MONTH)["slant_delay_m"].compute()
    names = [name for call in get_many.call_args_list for name in call.args[1]]
    chunks = [name for name in names if name.startswith("truth/")]
    own = [name for name in chunks if "/".join(name.split("/")[:2]) in units]
    return _row("store.cube", delays, names, chunks, own, time.perf_counter() - started)


def _row(
    reader: str, delays: xr.DataArray, names: list[str], chunks: list[str], own: list[str], elapsed_s: float
) -> dict[str, Any]:
    return {
        "reader": reader,
        "samples": int(delays.count()),
        "reads of that station": len(own),
        "of other stations": len(chunks) - len(own),
        "of metadata and axes": len(names) - len(chunks),
        "s": elapsed_s,
        "target": "none of other stations",
    }
