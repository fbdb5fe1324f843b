"""ROTI and AATR through time and on a map, and the geomagnetic indices to set beside them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from iono_pipeline.analyses.disturbance.delay_figures import TimeBins
from iono_pipeline.analyses.disturbance.detail import MAP_CELL_DEG, MAP_INTERVAL_S, Detail, map_peaks
from iono_pipeline.analyses.disturbance.settings import DisturbanceSettings
from iono_pipeline.catalog.storms import STORM_DST_NT, STORM_KP
from iono_pipeline.charts.chart import BLACK, BLUE, GREY, ORANGE, RED, Axis, Chart, Frame, Rule, Scale, Series, centres
from iono_pipeline.charts.maps import Extent, map_chart
from iono_pipeline.columns import Array
from iono_pipeline.gnss.signals import SATELLITE_NAMES
from iono_pipeline.gnss.time import DAY_S, day_number, iso_time, to_datetime64
from iono_pipeline.store.manifest import DayRecord

_MARKED_BROKEN_SHARE = 0.25
_LEAST_HEIGHT = 0.5  # of the map over its width, or stations of one latitude would give a thin strip
_MOST_FRAMES, _MOST_POINTS_IN_A_FRAME = 24, 300


def timelines(
    detail: Detail, records: Sequence[DayRecord], bins: TimeBins, settings: DisturbanceSettings
) -> list[Chart]:
    """ROTI and AATR, then Kp and Dst where the days have them, and then the data that are lost."""
    timeline, stations = detail.timeline, detail.stations["station"].nunique()
    geomagnetic = _geomagnetic_charts(records, bins)
    lacking = " or ".join(name for name in ("Kp", "Dst") if name not in geomagnetic)
    advice = f" These days have no {lacking} to set beside it: add an index file to the inputs." if lacking else ""
    x = to_datetime64(centres(bins.edges_s))
    highest = timeline.groupby(bins.column(timeline["time_s"].to_numpy())).max().reindex(range(len(x)))
    column = {name: values.to_numpy(float).round(4) for name, values in highest.items()}
    thinned = f" Each point is the highest in {bins.width_in_words}." if bins.width_s > bins.unit_s else ""
    is_marked = column["max_broken_share"] >= _MARKED_BROKEN_SHARE

    def index_chart(index: str, of_what: str, caption: str, rules: Sequence[Rule] = ()) -> Chart:
        top, series = column[f"max_{index}_tecu_min"], []
        if np.isfinite(top).any():
            series = _lines(f"Highest {of_what}", x, top, BLUE)
            if of_what != "station" or stations > 1:
                series += _lines(f"Median {of_what}", x, column[f"median_{index}_tecu_min"], ORANGE)
            name = "A station lost a quarter of its tracks"
            series.append(Series(name, x[is_marked], np.nan_to_num(top[is_marked]), mark="crosses", colour=RED))
        y = Axis(f"{index.upper()} (TECU/min)")
        title = f"{index.upper()} through time"
        return Chart(f"{index}-timeline", title, bins.axis, y, series, rules=rules, caption=caption + thinned + advice)

    above = f"above {settings.min_elevation_deg:g}°"
    disturbed = Rule("Counted as disturbed", settings.disturbed_roti_tecu_min, colour=GREY)
    lost = []
    for name, share, colour in (
        ("Broken tracks, worst station", "max_broken_share", RED),
        ("Broken tracks", "broken_share", BLACK),
        ("Stations without data", "silent_share", BLUE),
    ):
        if (column[share] > 0).any() and (stations > 1 or share == "broken_share"):
            lost += _lines(name, x, 100 * column[share], colour)
    return [
        index_chart("roti", "satellite", f"The scatter of the slant rate of each satellite {above}.", [disturbed]),
        index_chart("aatr", "station", "The RMS rate of all of a station's satellites, scaled to the zenith."),
        *geomagnetic.values(),
        Chart(
            "lost-data",
            "What the indices could not see",
            bins.axis,
            Axis("Share (%)"),
            lost,
            caption=f"A loss of lock, a slip or a gap breaks a track. Only tracks {above} count.{thinned}",
        ),
    ]


def _lines(name: str, x: Array, y: Array, colour: str) -> list[Series]:
    """A line, and a dot for each value between two blanks, which the line would not show."""
    known = np.pad(np.isfinite(y), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    line = Series(name, x, y, mark="thin", colour=colour)
    return [line, Series("", x[alone], y[alone], mark="dots", colour=colour)] if alone.any() else [line]


def _geomagnetic_charts(records: Sequence[DayRecord], bins: TimeBins) -> dict[str, Chart]:
    """Kp and Dst, where any of the days has them."""
    kp = [
        _levels("Every three hours", {record.day: record.kp for record in records}, BLACK),
        _levels("Highest of the day or event", {r.day: [r.max_kp] for r in records if not r.kp}, GREY),
    ]
    dst = [_levels("Lowest of the day or event", {record.day: [record.min_dst_nt] for record in records}, BLACK)]
    charts = {}
    for name, y, series, storm in (
        ("Kp", Axis("Kp", limits=(0, 9.3)), kp, STORM_KP),
        ("Dst", Axis("Dst (nT)"), dst, STORM_DST_NT),
    ):
        if known := [drawn for drawn in series if not drawn.is_empty]:
            rules = [Rule("Storm level", storm)]
            charts[name] = Chart(f"{name.lower()}-timeline", f"{name} through time", bins.axis, y, known, rules=rules)
    return charts


def _levels(name: str, by_day: dict[str, list[float | None] | None], colour: str) -> Series:
    """A line of steps. Each day's values divide it evenly."""
    time_s: list[float] = []
    levels: list[float | None] = []
    for day, values in by_day.items():
        start_s = day_number(day) * DAY_S
        if time_s and time_s[-1] < start_s:
            time_s, levels = [*time_s, start_s], [*levels, None]
        if values:
            time_s += np.linspace(start_s, start_s + DAY_S, len(values) + 1).repeat(2)[1:-1].tolist()
            levels += [value for value in values for _ in range(2)]
    return Series(name, to_datetime64(np.array(time_s)), np.array(levels, float), colour=colour)


def daily_chart(daily: pd.DataFrame) -> Chart:
    x = daily["day"].to_numpy(str).astype("datetime64[ms]") + np.timedelta64(12, "h")
    series = [
        Series("ROTI", x, daily["max_roti_tecu_min"].to_numpy(), mark="dots", colour=BLUE),
        Series("AATR", x, daily["max_aatr_tecu_min"].to_numpy(), mark="dots", colour=ORANGE),
    ]
    return Chart(
        "daily-indices", "Each day's highest ROTI and AATR", Axis("GPS time"), Axis("Index (TECU/min)"), series
    )


def roti_map(peaks: pd.DataFrame, settings: DisturbanceSettings) -> Chart:
    """From the peaks of a `Detail`, of which some must have a ROTI. It opens on the frame with the highest."""
    start_s = peaks["time_s"].min() // MAP_INTERVAL_S * MAP_INTERVAL_S
    bins = TimeBins(start_s, peaks["time_s"].max() + 1, _MOST_FRAMES, MAP_INTERVAL_S)
    extent = Extent.around(peaks["ipp_lat_deg"].to_numpy(), peaks["ipp_lon_deg"].to_numpy())
    spare_deg = max((extent.east_deg - extent.west_deg) * _LEAST_HEIGHT - (extent.north_deg - extent.south_deg), 0) / 2
    extent = replace(
        extent, south_deg=max(extent.south_deg - spare_deg, -90), north_deg=min(extent.north_deg + spare_deg, 90)
    )
    frame_s = bins.edges_s[bins.column(peaks["time_s"].to_numpy())]
    peaks, cell_deg = map_peaks(peaks.assign(time_s=frame_s), 1, MAP_CELL_DEG), MAP_CELL_DEG
    while peaks["time_s"].value_counts().max() > _MOST_POINTS_IN_A_FRAME:
        cell_deg *= 2
        peaks = map_peaks(peaks, 1, cell_deg)
    frames_s, highest = np.unique(peaks["time_s"]), peaks.iloc[0]
    top = max(math.ceil(10 * highest["roti_tecu_min"]) / 10, 2 * settings.disturbed_roti_tecu_min)
    chart = map_chart(
        "roti-map",
        "ROTI at the pierce points",
        extent,
        scale=Scale("ROTI (TECU/min)", log=True, limits=(min(0.05, top / 20), top)),
        frames=[_map_frame(iso_time(time_s), peaks[peaks["time_s"] == time_s], extent) for time_s in frames_s],
        shown=int(np.searchsorted(frames_s, highest["time_s"])),
        caption=f"A frame covers {bins.width_in_words} from its time, with the highest ROTI of each {cell_deg}° cell.",
    )
    return replace(chart, days=[iso_time(highest["time_s"])[:10]])


def _map_frame(label: str, peaks: pd.DataFrame, extent: Extent) -> Frame:
    """The highest points come last, so that they lie on top."""
    station, satellite, roti, is_broken, latitude_deg, longitude_deg = (
        peaks[name].to_numpy()[::-1]
        for name in ("station", "satellite", "roti_tecu_min", "is_broken", "ipp_lat_deg", "ipp_lon_deg")
    )
    x, y = extent.unwrapped(longitude_deg.astype(float)).round(2), latitude_deg.astype(float).round(2)
    notes, known = station.astype(object) + " " + SATELLITE_NAMES[satellite], np.isfinite(roti)
    values = np.maximum(roti[known].astype(float), 1e-3).round(3)  # zero has no place on a log scale
    series = [
        Series("Pierce point", x[known], y[known], mark="points", values=values, notes=list(notes[known])),
        Series("Broken arc", x[is_broken], y[is_broken], mark="crosses", colour=RED, notes=list(notes[is_broken])),
    ]
    return Frame(label, series)
