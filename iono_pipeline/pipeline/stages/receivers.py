"""A receiver-day: its levelled arcs, and the count of all that was left out."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from iono_pipeline.errors import InputError
from iono_pipeline.gnss.observations import Observations
from iono_pipeline.gnss.sampling import Grid, distinct
from iono_pipeline.gnss.time import DAY_S
from iono_pipeline.pipeline.stages.files import observations_of
from iono_pipeline.pipeline.stages.orbits import load_orbits
from iono_pipeline.pipeline.work import Stage
from iono_pipeline.store.encoding import FAST
from iono_pipeline.store.schema import table_dataset
from iono_pipeline.store.units import Unit, Units
from iono_pipeline.truth.arcs import Arcs
from iono_pipeline.truth.glimpses import Glimpses
from iono_pipeline.truth.ledger import Ledger
from iono_pipeline.truth.position import Position
from iono_pipeline.truth.receiver import MARGIN_S, NoOrbitError, ReceiverDay, locate, make_arcs
from iono_pipeline.truth.settings import ArcSettings, GeometrySettings

# Good to 0.02 mm and 0.00003 degree; the delay itself keeps every digit.
_SINGLE_PRECISION = (
    *("elevation_deg", "azimuth_deg", "level_sigma_m"),
    *("code_delay_m", "divergence_m", "third_step_m", "range_jump_m"),
)


def _near(piece: Unit, day: int) -> tuple[Observations, Sequence[tuple[int, int]]]:
    """The observations of a day and its margins, and the GLONASS channels."""
    table = observations_of(piece)
    near = np.abs(table.time_s - (day + 0.5) * DAY_S) <= DAY_S / 2 + MARGIN_S
    return table if near.all() else table.take(near), piece.attributes["channels"]


def _process(
    units: Units,
    day: int,
    pieces: Sequence[str],
    instruments: Sequence[int],
    position: tuple[str, Sequence[float]] | None,
    orbit_tables: Sequence[str],
    geometry: GeometrySettings,
    settings: ArcSettings,
    margins: Sequence[str],
) -> xr.Dataset:
    """The `source` of a sample is its place in `pieces`. Those that are `margins` are of the neighbouring days."""
    # A piece is read whole, so the margins are cut out before the day's own pieces take up memory.
    found = {piece: _near(units.read(piece), day) for piece in dict.fromkeys([*margins, *pieces])}
    channels = {satellite: channel for piece in pieces for satellite, channel in found[piece][1]}
    given = Position(np.array(position[1]), position[0]) if position else None
    ledger = Ledger(day)
    about: dict[str, Any] = {"counts": ledger.counts, "observed": sum(len(table) for table, _ in found.values())}
    try:
        orbits = load_orbits(units, orbit_tables)
        # No name holds on to the observations here, so that `locate` can free them.
        located = locate([found.pop(piece)[0] for piece in pieces], given, orbits, channels, geometry, ledger)
        result = make_arcs(located, settings, ledger)
    except InputError as error:
        return xr.Dataset(attrs=about | {"refusal": str(error), "no_orbits": isinstance(error, NoOrbitError)})
    about |= {
        "grid": [result.grid.interval_s, result.grid.phase_s],
        "position_m": result.position.ecef_m.tolist(),
        "position_source": result.position.source,
        "instruments": list(instruments),
        "without_orbit": ledger.without_orbit,
        "signals": result.signal_names,
        "channels": sorted(result.channels.items()),
        "code_noise_m": result.code_noise_m,
        "signals_kept": [result.signal_names[signals] for signals in distinct(result.arcs.signals)],
    }
    arrays = result.arcs.arrays()
    dataset = table_dataset(arrays | {name: arrays[name].astype(np.float32) for name in _SINGLE_PRECISION}, about)
    dataset["glimpses"] = ("glimpse", "glimpse_part"), np.column_stack([*result.glimpses.arrays().values()])
    dataset.encoding = FAST
    return dataset


RECEIVERS = Stage("receivers", 2, _process, forgiving=True)


def receiver_day(unit: Unit) -> ReceiverDay:
    """Columns that were not read, or that an earlier release did not store, are NaN."""
    about, absent = unit.attributes, np.broadcast_to(np.nan, len(unit.arrays["time_s"]))
    columns = {name: unit.arrays.get(name, absent) for name in Arcs.__dataclass_fields__}
    widened = {name: unit.arrays[name].astype(float) for name in _SINGLE_PRECISION if name in unit.arrays}
    return ReceiverDay(
        Arcs(**columns | widened),
        Grid(*about["grid"]),
        Position(np.array(about["position_m"]), about["position_source"]),
        tuple(about["signals"]),
        dict(about["channels"]),
        about["code_noise_m"],
        tuple(about["instruments"]),
        Glimpses.of_rows(unit.arrays.get("glimpses", [])),
    )
