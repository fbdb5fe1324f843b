"""The most memory that a worker needs, for a fast receiver."""

import gzip
import json
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import hatanaka
import numpy as np
from distributed import Client
from isal import igzip
from scipy.interpolate import CubicSpline

import iono_pipeline
from benchmarks.real_data import BELE, EQUATOR_ORBITS
from benchmarks.speed.processes import in_fresh_process, peak_mb
from iono_pipeline.columns import runs, starts
from iono_pipeline.formats.compact import expand
from iono_pipeline.formats.observation import parse_observations
from iono_pipeline.formats.rinex_header import read_header
from iono_pipeline.gnss.observations import Observations
from iono_pipeline.pipeline.engine.cluster import local_cluster
from iono_pipeline.simulation.rinex import observation_records


def measured_run(inputs: str, out: str, settings: str) -> dict[str, float]:
    """With the default analyses on one worker, which therefore meets every task."""
    with local_cluster(1) as address, Client(address, set_as_default=False) as client:
        done = iono_pipeline.run(inputs, out, settings=json.loads(settings), scheduler=address)
        if done.skipped_files:
            raise ValueError(f"the run lost data, so it is no measure: {done.skipped_files[0]}")
        return {"samples": done.samples, "worker MB": max(client.run(peak_mb).values())}


def _row(work: str, inputs: Path, settings: dict[str, str]) -> dict[str, object]:
    measured = in_fresh_process(measured_run, inputs, f"{inputs}-store", json.dumps(settings))
    return {"work": work, **measured, "target": "under 2,000"}


def _every_second(table: Observations, fields: tuple[str, ...]) -> Iterator[Observations]:
    """Each unbroken stretch of a satellite, interpolated. Its columns are the places of the fields in a record."""
    table = table.take(np.lexsort((table.time_s, table.satellite)))
    known = np.isfinite(table.values)
    for rows in runs(starts(table.satellite, *known.T) | (np.diff(table.time_s, prepend=0) > 30)):
        if rows.stop - rows.start > 1:
            own = table.take(rows)
            time_s = np.arange(own.time_s[0], own.time_s[-1] + 1)
            values, columns = np.full((len(time_s), len(fields)), np.nan), np.flatnonzero(known[rows.start])
            values[:, columns] = CubicSpline(own.time_s, own.values[:, columns])(time_s)
            satellite = np.full(len(time_s), own.satellite[0])
            yield Observations(time_s, satellite, fields, values, np.zeros(values.shape, np.uint8))


@dataclass(frozen=True)
class FastDay:
    text: bytes
    records: int


def fast_day() -> FastDay:
    """BELE's own fields and satellites, at thirty times its rate."""
    text = expand(gzip.decompress(BELE.read_bytes())).text
    tables = parse_observations(text).sites[0].observations.values()
    fields = max((table.codes for table in tables), key=len)
    fast = Observations.concatenate([part for table in tables for part in _every_second(table, fields)])
    return FastDay(text[: read_header(text).end] + observation_records(fast), len(fast))


def fast_inputs(folder: Path, suffix: str, data: bytes) -> Path:
    """A new folder with that day's file and its orbits."""
    folder.mkdir(parents=True)
    (folder / f"BELE00BRA_R_20240100000_01D_01S_MO.{suffix}.gz").write_bytes(igzip.compress(data, 1))
    shutil.copy(EQUATOR_ORBITS, folder)
    return folder


def fast_receiver(folder: Path) -> list[dict[str, object]]:
    day, rows = fast_day(), []
    for suffix, data in (("rnx", day.text), ("crx", hatanaka.rnx2crx(day.text))):
        work = f"BELE interpolated to 1 Hz, {day.records:,} records in {len(data) / 1e6:.0f} MB of .{suffix}"
        rows.append(_row(work, fast_inputs(folder / suffix, suffix, data), {"reading.systems": "GRECJ"}))
    return rows
