"""The cube's axes, and each station-day's place on them.

The time axis has only the days with data. Each of them has an epoch every 30 s for every phase that one of its stations
samples. A chunk is one station, 2,880 epochs and all satellites, so a day takes as many chunks as it has phases. No
chunk is shared by two station-days, and none grows with the sampling rate.

The axes depend only on the station-days, never on earlier exports. They are ordered so that later days move nothing.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.gnss.signals import SYSTEMS
from iono_pipeline.gnss.time import day_number
from iono_pipeline.products.cube.survey import DAY_MS, PERIOD_MS, StationDay, Survey

CHUNK_EPOCHS = DAY_MS // PERIOD_MS
# A system that is seen at all gets these numbers, so that a new satellite finds its column waiting.
_HIGHEST_PRN = {"G": 32, "R": 27, "E": 36, "C": 63, "J": 10}


@dataclass(frozen=True)
class Place:
    """Where a station-day lies: its row, its day's first chunk and phases, and the satellite of each column."""

    row: int
    first_chunk: int
    phases_ms: tuple[int, ...]
    satellites: tuple[int, ...]


@dataclass(frozen=True)
class Layout:
    """`phases_ms` has the phases of each day, in the order of the days."""

    surveys: Mapping[StationDay, Survey]
    stations: tuple[str, ...]
    phases_ms: Mapping[str, tuple[int, ...]]
    satellites: tuple[int, ...]

    @classmethod
    def of(cls, surveys: Mapping[StationDay, Survey]) -> "Layout":
        """Stations are in the order of their first day, and then of their names."""
        ordered = sorted(surveys, key=lambda station_day: (station_day.day, station_day.station))
        phases_ms: dict[str, set[int]] = defaultdict(set)
        satellites: set[int] = set()
        for station_day in ordered:
            phases_ms[station_day.day].update(surveys[station_day].phases_ms)
            satellites.update(surveys[station_day].satellites)
        return cls(
            surveys={station_day: surveys[station_day] for station_day in ordered},
            stations=tuple(dict.fromkeys(station_day.station for station_day in ordered)),
            phases_ms={day: tuple(sorted(phases)) for day, phases in phases_ms.items()},
            satellites=_whole_systems(satellites),
        )

    @property
    def time_chunks(self) -> int:
        return sum(len(phases) for phases in self.phases_ms.values())

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.stations), self.time_chunks * CHUNK_EPOCHS, len(self.satellites)

    @property
    def chunk_shape(self) -> tuple[int, int, int]:
        return 1, CHUNK_EPOCHS, len(self.satellites)

    def time_ms(self) -> Array:
        """The time axis, in milliseconds of GPS time."""
        periods_ms = np.arange(0, DAY_MS, PERIOD_MS)
        days = [day_number(day) * DAY_MS + np.add.outer(periods_ms, phases) for day, phases in self.phases_ms.items()]
        return np.concatenate([day.ravel() for day in days])

    def places(self) -> dict[StationDay, Place]:
        rows = {station: row for row, station in enumerate(self.stations)}
        first_chunks, count = {}, 0
        for day, phases in self.phases_ms.items():
            first_chunks[day] = count
            count += len(phases)
        places = {}
        for station_day in self.surveys:
            row, day = rows[station_day.station], station_day.day
            places[station_day] = Place(row, first_chunks[day], self.phases_ms[day], self.satellites)
        return places


def _whole_systems(seen: Collection[int]) -> tuple[int, ...]:
    """The satellites seen and the others of their systems, in order."""
    satellites = set(seen)
    for system in {satellite // 100 for satellite in seen}:
        satellites.update(100 * system + prn for prn in range(1, _HIGHEST_PRN.get(SYSTEMS[system], 0) + 1))
    return tuple(sorted(satellites))
