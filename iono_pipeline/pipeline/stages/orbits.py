"""One day's orbits, merged from all files that reach it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import xarray as xr

from iono_pipeline.gnss.broadcast import REACH_S, Ephemerides
from iono_pipeline.gnss.orbits import Orbits
from iono_pipeline.gnss.precise import OrbitTable
from iono_pipeline.gnss.time import DAY_S
from iono_pipeline.pipeline.engine.executor import Executor
from iono_pipeline.pipeline.engine.work import Failure, Stage
from iono_pipeline.pipeline.stages.pieces import PIECES
from iono_pipeline.pipeline.stages.schedule import DayInputs
from iono_pipeline.store.schema import table_dataset
from iono_pipeline.store.units import Units
from iono_pipeline.truth.receiver import MARGIN_S


@dataclass(frozen=True)
class OrbitResult:
    outputs: Sequence[str]


@dataclass(frozen=True)
class DayOrbits:
    """The `tables` are keyed by content, so one more copy of the same orbits redoes nothing. `unit` lists them."""

    unit: str
    tables: Sequence[str]


def merge_orbits(executor: Executor, inputs: DayInputs) -> DayOrbits:
    work = ORBITS.work(inputs.day, inputs.navigation, inputs.precise)
    (result,) = executor.run([work])
    return DayOrbits(work.unit, [] if isinstance(result, Failure) else result.outputs)


def _merge(units: Units, day: int, navigation: Sequence[str], precise: Sequence[str]) -> xr.Dataset:
    tables: dict[str, Ephemerides | OrbitTable] = {}
    if navigation:
        parts = [Ephemerides(**piece.arrays) for piece in units.read_each(navigation)]
        tables["broadcast"] = Ephemerides.concatenate(parts).vetted()
    if precise:
        tables["precise"] = OrbitTable.concatenate([OrbitTable(**piece.arrays) for piece in units.read_each(precise)])
    outputs = []
    for kind, table in tables.items():
        near = np.abs(table.time_s - (day + 0.5) * DAY_S) <= DAY_S / 2 + MARGIN_S + REACH_S
        outputs.append(units.add(PIECES, table_dataset(table.take(near).arrays(), {"kind": kind})))
    return xr.Dataset(attrs={"outputs": outputs})


ORBITS = Stage("orbits", 1, _merge, OrbitResult)


def load_orbits(units: Units, tables: Sequence[str]) -> Orbits:
    """A worker keeps those of its last few days."""
    return _load(units, tuple(tables))


@lru_cache(maxsize=8)
def _load(units: Units, tables: tuple[str, ...]) -> Orbits:
    found = list(units.read_each(tables))
    return Orbits(
        [Ephemerides(**unit.arrays) for unit in found if unit.attributes["kind"] == "broadcast"],
        [OrbitTable(**unit.arrays) for unit in found if unit.attributes["kind"] == "precise"],
    )
