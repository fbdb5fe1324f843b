"""Which station-days a cube holds, and what each needs of its axes."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.errors import IonoError, UsageError
from iono_pipeline.gnss.signals import SATELLITE_LIMIT
from iono_pipeline.gnss.time import DAY_S, day_number
from iono_pipeline.store.days import read_day
from iono_pipeline.store.manifest import View
from iono_pipeline.store.units import Units

DAY_MS = DAY_S * 1000
# A phase is a sample's time modulo this. Data at 30 s have one phase, and data at 5 s have six.
PERIOD_MS = 30_000


@dataclass(frozen=True)
class StationDay:
    """`truth` names its unit in the store, and changes whenever its samples do."""

    station: str
    day: str
    truth: str
    simulated: bool
    latitude_deg: float | None
    longitude_deg: float | None


@dataclass(frozen=True)
class Survey:
    """What a station-day holds. `samples` counts the samples from each of its `files`."""

    phases_ms: tuple[int, ...]
    satellites: tuple[int, ...]
    interval_s: float
    files: tuple[str, ...]
    samples: tuple[int, ...]


def station_days(units: Units, view: View, days: Collection[str], stations: Collection[str] | None) -> list[StationDay]:
    """The view's station-days with samples on these days, by day and then by name. None stands for all stations."""
    wanted = None if stations is None else {station.upper() for station in stations}
    found = []
    for day in sorted(day for day in days if day in view.days):
        for record in sorted(read_day(units, view.days[day]).stations, key=lambda record: record.station):
            if record.samples and (wanted is None or record.station in wanted):
                position = record.latitude_deg, record.longitude_deg
                found.append(StationDay(record.station, day, record.truth, record.simulated, *position))
    absent = sorted((wanted or set()) - {station_day.station for station_day in found})
    if absent or not found:
        which = f" of {', '.join(absent)}" if absent else ""
        when = "" if set(days) == set(view.days) else " at that time"
        error = UsageError if view.samples else IonoError
        raise error(f"there is no supertruth{which}{when}; the files table says what was read")
    return found


def time_of_day_ms(time_s: Array, day: str) -> Array:
    """Whole milliseconds since the day began, which is the precision of the truth table."""
    return np.rint(time_s * 1000).astype(np.int64) - day_number(day) * DAY_MS


def survey(units: Units, station_day: StationDay) -> Survey:
    """A station-day's survey, from its samples' own times. Raises IonoError unless each has a cell to itself."""
    unit = units.read(station_day.truth, ("time", "satellite", "source"))
    time_ms, satellite = time_of_day_ms(unit.arrays["time"], station_day.day), unit.arrays["satellite"]
    cells = np.sort(time_ms * SATELLITE_LIMIT + satellite)
    if time_ms.min() < 0 or time_ms.max() >= DAY_MS or (cells[1:] == cells[:-1]).any():
        raise IonoError(
            f"{station_day.station} on {station_day.day} has samples outside the day, or two of a satellite at one "
            "time, which a cube cannot hold; export its truth as a table"
        )
    files = tuple(unit.attributes["sources"])
    return Survey(
        phases_ms=tuple(np.flatnonzero(np.bincount(time_ms % PERIOD_MS)).tolist()),
        satellites=tuple(np.flatnonzero(np.bincount(satellite)).tolist()),
        interval_s=float(unit.attributes["interval_s"]),
        files=files,
        samples=tuple(np.bincount(unit.arrays["source"], minlength=len(files)).tolist()),
    )
