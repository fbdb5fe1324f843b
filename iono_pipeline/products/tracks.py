"""Reading a track from the store."""

import contextlib
import re
from dataclasses import dataclass, replace

import numpy as np

from iono_pipeline.analyses.core.track import Track
from iono_pipeline.errors import UsageError
from iono_pipeline.gnss.signals import SATELLITE_NAMES
from iono_pipeline.gnss.time import DAY_S, from_datetime64, iso_day, iso_time
from iono_pipeline.products.selection import Selection
from iono_pipeline.store.manifest import StationDayRecord
from iono_pipeline.store.schema import station_truth
from iono_pipeline.truth.days import join_days
from iono_pipeline.truth.supertruth import StationTruth


@dataclass(frozen=True, eq=False)
class StoredTrack(Track):
    """A track with the records of the station-days that it was read from, by day number."""

    records: dict[int, StationDayRecord]


def parse_time(text: str) -> float:
    if re.fullmatch(r"(19[89]|2\d\d)\d-\d\d-\d\dT\d\d:\d\d(:\d\d(\.\d+)?)?", text):
        with contextlib.suppress(ValueError):
            return float(from_datetime64(np.array(text, "datetime64[ms]")))
    raise UsageError(f"'{text}' is not a GPS time such as 2003-10-30T21:38:00")


def read_sky(
    selection: Selection, station: str, time_s: float, around_s: float
) -> tuple[list[StationTruth], dict[int, StationDayRecord]]:
    """A station's samples around a moment, one part for each day, and the records of those days by day number."""
    days = {
        iso_day(day): day for day in range(int((time_s - around_s) // DAY_S), int((time_s + around_s) // DAY_S) + 1)
    }
    records = {}
    for day in selection.days(days):
        for entry in day.stations:
            if entry.station == station:
                records[days[day.day]] = entry
    parts = []
    for record in records.values():
        truth = station_truth(selection.history.units.read(record.truth))
        parts.append(replace(truth, samples=truth.samples.take(np.abs(truth.samples.time_s - time_s) <= around_s)))
    return parts, records


def read_track(selection: Selection, station: str, satellite: str, time_s: float, around_s: float) -> StoredTrack:
    days, records = read_sky(selection, station, time_s, around_s)
    wanted = np.isin(SATELLITE_NAMES, [satellite])
    parts = [replace(day, samples=day.samples.take(wanted[day.samples.satellite])) for day in days]
    if not any(len(part.samples) for part in parts):
        raise UsageError(f"there is no supertruth of {station} {satellite} near {iso_time(time_s)}")
    return StoredTrack(satellite, time_s, join_days(parts), records)
