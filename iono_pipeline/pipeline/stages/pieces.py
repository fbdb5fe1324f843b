"""Cutting what a file holds into pieces, such as one day of one receiver. A piece is keyed by its content."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pandas as pd

from iono_pipeline.catalog.storms import daily_indices, three_hourly_kp
from iono_pipeline.columns import Array
from iono_pipeline.formats.bias import BiasFile
from iono_pipeline.formats.delays import DelayFile
from iono_pipeline.formats.indices import IndexFile
from iono_pipeline.formats.ionex import IonexFile
from iono_pipeline.formats.navigation import NavigationFile
from iono_pipeline.formats.observation import ObservationFile
from iono_pipeline.formats.reading import Contents
from iono_pipeline.formats.sp3 import Sp3File
from iono_pipeline.gnss.broadcast import REACH_S, Ephemerides
from iono_pipeline.gnss.observations import Observations, by_code, observed_codes
from iono_pipeline.gnss.precise import OrbitTable
from iono_pipeline.gnss.sampling import day_of, distinct
from iono_pipeline.gnss.signals import SYSTEMS
from iono_pipeline.gnss.tags import Clock, regular_times
from iono_pipeline.gnss.time import DAY_S, from_datetime64
from iono_pipeline.store.schema import table_dataset
from iono_pipeline.store.units import Unit, Units
from iono_pipeline.truth.diagnosis import needing_channels
from iono_pipeline.truth.imported import from_table
from iono_pipeline.truth.receiver import MARGIN_S

PIECES = "pieces"
_ANY_DAY = 10**6


@dataclass(frozen=True, slots=True)
class Piece:
    """What planning needs to know of a stored piece. Each kind of file fills in only its own fields."""

    unit: str
    # Observations and delay tables
    day: int = 0
    first_s: float = 0.0
    last_s: float = 0.0
    samples: int = 0
    simulated: bool = False
    station: str = ""
    # Observations. `needing_channel` pairs GLONASS satellites with their samples that need a channel number.
    marker: str = ""
    serial: str = ""
    receiver_type: str = ""
    position_m: tuple[float, ...] = ()
    fault: str = ""
    glonass_samples: int = 0
    needing_channel: tuple[tuple[int, int], ...] = ()
    # Observations and orbits: the GLONASS satellites whose channels it gives
    with_channel: tuple[int, ...] = ()
    # Orbits
    days: tuple[int, ...] = ()
    # Bias products
    first_day: int = 0
    last_day: int = 0
    # The inventory adds the name of its file, and the samples of that whole file.
    file_name: str = ""
    file_samples: int = 0


def store_pieces(units: Units, contents: Contents, systems: str) -> Iterator[Piece]:
    """Write each piece of a file's contents. Orbits are kept only for the `systems` named."""
    if isinstance(contents, ObservationFile):
        yield from _observation_pieces(units, contents)
    elif isinstance(contents, DelayFile):
        yield from _delay_pieces(units, contents)
    elif isinstance(contents, NavigationFile):
        yield from _orbit_pieces(units, contents.ephemerides, systems)
    elif isinstance(contents, Sp3File):
        yield from _orbit_pieces(units, contents.orbits, systems)
    elif isinstance(contents, IndexFile):
        yield _index_piece(units, contents)
    elif isinstance(contents, BiasFile | IonexFile) and len(contents.biases):
        yield _bias_piece(units, contents)


def _observation_pieces(units: Units, file: ObservationFile) -> Iterator[Piece]:
    for site in file.sites:
        if not site.observations:
            continue
        tables = list(site.observations.values())
        time_s = np.concatenate([table.time_s for table in tables])
        satellite = np.concatenate([table.satellite for table in tables])
        observed = np.concatenate([reduce(np.logical_or, np.isfinite(table.values).T) for table in tables])
        days = np.where(observed, day_of(regular_times(time_s, Clock.of(tables))), -1)
        codes = observed_codes(tables)
        for day in distinct(days[days >= 0]).tolist():
            rows = np.flatnonzero(days == day)
            arrays = {"time_s": time_s[rows], "satellite": satellite[rows]}
            dataset = table_dataset(arrays, {"codes": codes, "channels": sorted(file.glonass_channels.items())})
            dataset["values"], dataset["flags"] = ((("code", "row"), matrix) for matrix in by_code(tables, codes, rows))
            piece = replace(
                _piece_of_a_day(units.add(PIECES, dataset), day, arrays["time_s"], file.simulated),
                marker=site.marker,
                serial=site.serial,
                receiver_type=site.receiver_type,
                position_m=tuple(site.position_m),
            )
            if glonass := site.observations.get("R"):
                needing = needing_channels(glonass, day_of(glonass.time_s) == day, file.glonass_channels)
                piece = replace(
                    piece,
                    glonass_samples=int(np.count_nonzero(arrays["satellite"] // 100 == SYSTEMS.index("R"))),
                    with_channel=tuple(sorted(file.glonass_channels)),
                    needing_channel=tuple(needing.items()),
                )
            yield piece


def _delay_pieces(units: Units, file: DelayFile) -> Iterator[Piece]:
    for station, rows in file.table.groupby("station"):
        source, sources = pd.factorize(rows["source"]) if "source" in rows else (np.zeros(len(rows), int), [""])
        samples = from_table(rows, source)
        days = day_of(samples.time_s)
        for day in np.unique(days).tolist():
            part = samples.take(days == day)
            unit = units.add(PIECES, table_dataset(part.arrays(), {"sources": list(sources), "station": station}))
            yield replace(_piece_of_a_day(unit, day, part.time_s, file.simulated), station=str(station))


def _piece_of_a_day(unit: str, day: int, time_s: Array, simulated: bool) -> Piece:
    return Piece(unit, day, float(time_s.min()), float(time_s.max()), len(time_s), simulated)


def _orbit_pieces(units: Units, table: Ephemerides | OrbitTable, systems: str) -> Iterator[Piece]:
    table = table.take(np.isin(table.satellite // 100, [SYSTEMS.index(system) for system in systems]))
    if len(table):
        days = np.unique(day_of(table.time_s + np.array([[-1], [0], [1]]) * (REACH_S + MARGIN_S)))
        channels = sorted(table.channels()) if isinstance(table, Ephemerides) else []
        unit = units.add(PIECES, table_dataset(table.arrays(), {}))
        yield Piece(unit, days=tuple(days.tolist()), with_channel=tuple(channels))


def _index_piece(units: Units, file: IndexFile) -> Piece:
    daily = daily_indices(file.hourly)
    days = day_of(from_datetime64(daily.index.to_numpy()))
    columns = {"day": days, "kp": three_hourly_kp(file.hourly, daily.index)}
    return Piece(units.add(PIECES, table_dataset(columns | {name: daily[name].to_numpy() for name in daily}, {})))


def _bias_piece(units: Units, file: BiasFile | IonexFile) -> Piece:
    """It serves each day whose noon it covers."""
    biases = file.biases
    first, last = np.clip([biases.start_s.min() / DAY_S, biases.end_s.max() / DAY_S], 0, _ANY_DAY) - 0.5
    source = file.source if isinstance(file, BiasFile) else "ionex"
    unit = units.add(PIECES, table_dataset(biases.arrays(), {"source": source}))
    return Piece(unit, first_day=int(np.ceil(first)), last_day=int(np.ceil(last)) - 1)


def observations_of(piece: Unit) -> Observations:
    arrays = piece.arrays
    return Observations(
        arrays["time_s"], arrays["satellite"], tuple(piece.attributes["codes"]), arrays["values"].T, arrays["flags"].T
    )
