"""One day's orbits, merged from all files that reach it."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import xarray as xr

from iono_pipeline.gnss.broadcast import REACH_S, Ephemerides
from iono_pipeline.gnss.orbits import Orbits
from iono_pipeline.gnss.precise import OrbitTable
from iono_pipeline.gnss.time import DAY_S
from iono_pipeline.pipeline.stages.files import PIECES
from iono_pipeline.pipeline.work import Stage
from iono_pipeline.store.objects import Objects
from iono_pipeline.store.schema import table_dataset
from iono_pipeline.store.units import Units
from iono_pipeline.truth.receiver import MARGIN_S


def _merge(units: Units, day: int, navigation: Sequence[str], precise: Sequence[str]) -> xr.Dataset:
    """The tables are keyed by content, so one more copy of the same orbits redoes nothing."""
    tables: dict[str, Ephemerides | OrbitTable] = {}
    if navigation:
        tables["broadcast"] = Ephemerides.concatenate(
            [Ephemerides(**units.read(u).arrays) for u in navigation]
        ).vetted()
    if precise:
        tables["precise"] = OrbitTable.concatenate([OrbitTable(**units.read(u).arrays) for u in precise])
    outputs = []
    for kind, table in tables.items():
        near = np.abs(table.time_s - (day + 0.5) * DAY_S) <= DAY_S / 2 + MARGIN_S + REACH_S
        outputs.append(units.add(PIECES, table_dataset(table.take(near).arrays(), {"kind": kind})))
    return xr.Dataset(attrs={"outputs": outputs})


ORBITS = Stage("orbits", 1, _merge)


def load_orbits(units: Units, tables: Sequence[str]) -> Orbits:
    return _load(units.objects.url, tuple(tables))


@lru_cache(maxsize=4)
def _load(url: str, tables: tuple[str, ...]) -> Orbits:
    found = [Units(Objects(url)).read(table) for table in tables]
    return Orbits(
        [Ephemerides(**unit.arrays) for unit in found if unit.attributes["kind"] == "broadcast"],
        [OrbitTable(**unit.arrays) for unit in found if unit.attributes["kind"] == "precise"],
    )
