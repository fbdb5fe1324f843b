"""The tables `roti` and `aatr`. They are worked out from the supertruth as they are read, so no store holds them."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from iono_pipeline.analyses.core.exclusion import without
from iono_pipeline.analyses.disturbance import DISTURBANCE
from iono_pipeline.analyses.disturbance.settings import DisturbanceSettings
from iono_pipeline.analyses.disturbance.windows import (
    COLUMNS,
    HOUR_S,
    MARGIN_S,
    WINDOW_S,
    Windows,
    aatr_of,
    windows_of,
)
from iono_pipeline.gnss.signals import SATELLITE_NAMES
from iono_pipeline.gnss.time import DAY_S, day_number, iso_day, to_datetime64
from iono_pipeline.products.rows import Rows
from iono_pipeline.products.selection import Selection
from iono_pipeline.store.schema import station_truth
from iono_pipeline.truth.days import join_days
from iono_pipeline.truth.supertruth import StationTruth, Supertruth

WINDOW_TABLES = ("roti", "aatr")


@dataclass(frozen=True, eq=False)
class StationWindows:
    """One station's day."""

    station: str
    simulated: bool
    windows: Windows


def disturbance_settings(selection: Selection) -> DisturbanceSettings:
    """Those of the product. Without one they are the latest run's, which for an earlier release are the defaults."""
    if DISTURBANCE.name in selection.view.products:
        return DisturbanceSettings(**selection.about(DISTURBANCE.name)["settings"])
    return DisturbanceSettings(**selection.manifests()[-1].settings.get(DISTURBANCE.name, {}))


def days_of_station(selection: Selection, station: str, among: Collection[str] = ()) -> list[str]:
    return [
        record.day for record in selection.days(among) if any(entry.station == station for entry in record.stations)
    ]


def station_samples(selection: Selection, station: str, days: Collection[str]) -> Iterator[Supertruth]:
    """The samples of each of these days that the station has, without those that are excluded."""
    for record in selection.days(days):
        for entry in record.stations:
            if entry.station == station:
                truth = station_truth(selection.history.units.read(entry.truth, COLUMNS))
                yield without(truth, selection.exclusions()).samples


def day_windows(
    selection: Selection, day: str, settings: DisturbanceSettings, stations: Collection[str] = ()
) -> Iterator[StationWindows]:
    """Of some stations, or of all. The days on either side give the steps and breaks that cross midnight."""
    number = day_number(day)
    start_s, end_s = number * DAY_S, (number + 1) * DAY_S
    records = selection.days([iso_day(number + offset) for offset in (-1, 0, 1)])
    entries = {record.day: {entry.station: entry for entry in record.stations} for record in records}
    exclusions = selection.exclusions()
    for station, entry in entries.pop(day).items():
        if stations and station not in stations:
            continue
        neighbours = [beside[station] for beside in entries.values() if station in beside]
        units = [selection.history.units.read(listed.truth, COLUMNS) for listed in (entry, *neighbours)]
        truth = join_days([_within(station_truth(unit), start_s - MARGIN_S, end_s + MARGIN_S) for unit in units])
        near = [
            interval for interval in exclusions if interval.touches(start_s - MARGIN_S, end_s + MARGIN_S, [station])
        ]
        height_km = units[0].attributes["shell_height_km"]
        windows = windows_of(without(truth, near), start_s, end_s, height_km, settings, near)
        yield StationWindows(station, entry.simulated, windows)


def _within(truth: StationTruth, start_s: float, end_s: float) -> StationTruth:
    time_s = truth.samples.time_s
    return replace(truth, samples=truth.samples.take((time_s >= start_s) & (time_s < end_s)))


def window_table_parts(selection: Selection, table: str, rows: Rows) -> Iterator[pd.DataFrame]:
    """A part for each station-day. A range of times keeps the windows that begin in it."""
    rows.station_days(selection)  # it refuses stations and times that the selection lacks
    settings = disturbance_settings(selection)
    for day in rows.days(selection):
        for found in day_windows(selection, day, settings, rows.stations):
            part = _roti(found.windows) if table == "roti" else _aatr(found.windows, settings)
            part.insert(1, "station", np.full(len(part), found.station, object))
            yield rows.within(part.assign(simulated=found.simulated))


def _roti(windows: Windows) -> pd.DataFrame:
    copied = ("steps", "slow_steps", "breaks", "elevation_deg", "ipp_lat_deg", "ipp_lon_deg")
    return pd.DataFrame(
        {
            "time": to_datetime64(windows.time_s),
            "satellite": SATELLITE_NAMES[windows.satellite],
            "roti_tecu_min": windows.roti_tecu_min.round(4),
            **{name: getattr(windows, name) for name in copied},
        }
    )


def _aatr(windows: Windows, settings: DisturbanceSettings) -> pd.DataFrame:
    parts = []
    for window_s in (WINDOW_S, HOUR_S):
        columns = aatr_of(windows, window_s, settings.least_steps).arrays()
        parts.append(pd.DataFrame({"time": to_datetime64(columns.pop("time_s")), "window_s": window_s, **columns}))
    return pd.concat(parts, ignore_index=True).round({"aatr_tecu_min": 4})
