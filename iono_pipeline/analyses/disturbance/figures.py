"""The chapter: a few days in full, and each day's peaks where the run has more."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from iono_pipeline.analyses.core.chapter import Chapter, Subject
from iono_pipeline.analyses.disturbance.analysis import DISTURBANCE, daily_table
from iono_pipeline.analyses.disturbance.delay_figures import TimeBins, latitude_chart, station_chart, station_latitudes
from iono_pipeline.analyses.disturbance.detail import Detail
from iono_pipeline.analyses.disturbance.index_figures import daily_chart, roti_map, timelines
from iono_pipeline.analyses.disturbance.settings import DisturbanceSettings
from iono_pipeline.analyses.disturbance.windows import WINDOW_S
from iono_pipeline.charts.chart import Chart
from iono_pipeline.gnss.time import DAY_S, day_number
from iono_pipeline.store.manifest import DayRecord

_MOST_DAYS, _MOST_COLUMNS = 7, 300
_MOST_MISSING_DAYS = 2  # in a row, among the days that are drawn


def drawn_days(daily: pd.DataFrame) -> list[str]:
    """Up to a week around the day with the highest AATR, or without one the highest ROTI."""
    peak = daily.sort_values(["max_aatr_tecu_min", "max_roti_tecu_min"], ascending=False, kind="stable")["day"].iloc[0]
    number = daily["day"].map(day_number)
    stretch = (number.diff() > _MOST_MISSING_DAYS + 1).cumsum()
    near = number[stretch == stretch[daily["day"] == peak].item()]
    first = max(min(day_number(peak) - _MOST_DAYS // 2, near.max() - _MOST_DAYS + 1), near.min())
    return list(daily.loc[near.index[near.between(first, first + _MOST_DAYS - 1)], "day"])


def _default_station(records: Sequence[DayRecord], detail: Detail) -> str:
    """Of the stations that have the most of the days, the most disturbed."""
    days = Counter(entry.station for record in records for entry in record.stations)
    stations = detail.stations.assign(days=detail.stations["station"].map(days))
    order = ["days", "aatr_tecu_min", "roti_tecu_min"]
    return stations.sort_values(order, ascending=False, kind="stable")["station"].iloc[0]


def _draw(subject: Subject) -> Iterator[Chart]:
    daily, settings = daily_table(subject.product), DisturbanceSettings(**subject.product.attrs["settings"])
    if len(chosen := daily[daily["day"].isin(subject.chosen_days())]):
        days = drawn_days(chosen)
        yield from (replace(chart, days=chart.days or days) for chart in _charts_of_days(subject, days, settings))
    if len(daily) > len(drawn_days(daily)):
        yield daily_chart(daily)


def _charts_of_days(subject: Subject, days: Sequence[str], settings: DisturbanceSettings) -> Iterator[Chart]:
    detail, records = Detail.joined(subject.details_on(days)), subject.records_of(days)
    start_s, end_s = detail.timeline["time_s"].min(), detail.timeline["time_s"].max() + WINDOW_S
    bins = TimeBins(start_s, end_s, _MOST_COLUMNS)
    yield _station_chart(subject, records, detail, replace(bins, unit_s=1), settings)
    if len(detail.bands):
        yield latitude_chart([detail.bands], station_latitudes(records), bins)
    yield from (chart for chart in timelines(detail, records, bins, settings) if not chart.is_empty)
    if detail.peaks["roti_tecu_min"].notna().any():
        day = detail.peaks["time_s"] // DAY_S
        yield roti_map(detail.peaks[day == day[detail.peaks["roti_tecu_min"].idxmax()]], settings)


def _station_chart(
    subject: Subject, records: Sequence[DayRecord], detail: Detail, bins: TimeBins, settings: DisturbanceSettings
) -> Chart:
    chosen = subject.chosen_station()
    station = chosen if chosen and chosen in set(detail.stations["station"]) else _default_station(records, detail)
    chart = station_chart(station, subject.samples_of(station, [record.day for record in records]), bins, settings)
    if chosen and station != chosen:
        return replace(chart, caption=f"{chosen} has no samples at this time. {chart.caption}")
    return chart


CHAPTER = Chapter(
    DISTURBANCE.name,
    "activity",
    "The ionosphere through time",
    "The delay, and two indices of how fast it changed, for up to a week around the most disturbed day. ROTI is the "
    "standard deviation of one satellite's slant rate in five minutes. AATR is the RMS of all of a station's rates, "
    "each divided by the square of its obliquity. One TECU is 0.162 m of delay.",
    _draw,
    by_day=True,
    by_station=True,
)
