"""The two pictures of `iono plot`. They need only the supertruth, so any store can give them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import pandas as pd

from iono_pipeline.analyses.core.listing import as_table
from iono_pipeline.analyses.disturbance import DISTURBANCE
from iono_pipeline.analyses.disturbance.delay_figures import TimeBins, latitude_chart, station_chart, station_latitudes
from iono_pipeline.analyses.disturbance.detail import latitude_bands
from iono_pipeline.analyses.disturbance.windows import WINDOW_S, Windows
from iono_pipeline.charts.chart import Chart
from iono_pipeline.columns import Array
from iono_pipeline.errors import IonoError, UsageError
from iono_pipeline.gnss.time import day_number, to_datetime64
from iono_pipeline.products.selection import Selection
from iono_pipeline.products.span import Span
from iono_pipeline.products.stratified import details
from iono_pipeline.products.windows import (
    day_windows,
    days_of_station,
    disturbance_settings,
    station_samples,
)
from iono_pipeline.truth.supertruth import Supertruth

_STATION_COLUMNS, _NETWORK_COLUMNS = 2000, 300
_MOST_NAMED = 40
Part = TypeVar("Part", Supertruth, pd.DataFrame)


def station_picture(selection: Selection, station: str, span: Span, tecu: bool = False) -> Chart:
    """Every satellite's delay at one station."""
    station, known = station.upper(), selection.view.stations
    if known and station not in known:
        more = f" and {len(known) - _MOST_NAMED} more" if len(known) > _MOST_NAMED else ""
        raise UsageError(f"there is no station {station}; the stations are {', '.join(known[:_MOST_NAMED])}{more}")

    def read(day: str) -> Supertruth:
        (samples,) = station_samples(selection, station, [day])
        return samples.take(_is_within(samples.time_s, span))

    days = days_of_station(selection, station, set(_days_within(selection, span)))
    if not (found := _Days.with_data(days, read)):
        its_days = days_of_station(selection, station)
        raise UsageError(f"{station} has no sample in that time, outside any exclusions; {_reach(its_days)}")
    bins = TimeBins(found.first.time_s.min(), found.last.time_s.max() + 1, _STATION_COLUMNS, unit_s=1)
    chart = station_chart(station, found.parts(), bins, disturbance_settings(selection), tecu)
    return _labelled(chart, selection, found.days)


def network_picture(selection: Selection, span: Span, tecu: bool = False) -> Chart:
    """The vertical delay by latitude and time."""
    settings = disturbance_settings(selection)

    def read(day: str) -> pd.DataFrame:
        if DISTURBANCE.name in selection.view.products:
            blocks = [as_table(detail, "bands") for detail in details(selection, DISTURBANCE.name, day)]
        else:
            windows = [of_station.windows for of_station in day_windows(selection, day, settings)]
            blocks = [latitude_bands(pd.DataFrame(Windows.concatenate(windows).arrays()))] if windows else []
        bands = pd.concat(blocks) if blocks else pd.DataFrame({"time_s": []})
        return bands[span.overlaps(*(to_datetime64(bands["time_s"].to_numpy() + edge_s) for edge_s in (0, WINDOW_S)))]

    if not (found := _Days.with_data(_days_within(selection, span), read)):
        raise UsageError(
            f"no sample in that time has a pierce point and a known level and bias, outside any exclusions; "
            f"{_reach(list(selection.view.days))}. With --station, a slant delay is enough"
        )
    bins = TimeBins(found.first["time_s"].min(), found.last["time_s"].max() + WINDOW_S, _NETWORK_COLUMNS)
    chart = latitude_chart(found.parts(), station_latitudes(selection.days(set(found.days))), bins, tecu)
    return _labelled(chart, selection, found.days)


@dataclass(frozen=True, eq=False)
class _Days(Generic[Part]):
    """Days of which the `first` and the `last` have data. Those between are read only as they are drawn."""

    days: Sequence[str]
    read: Callable[[str], Part]
    first: Part
    last: Part

    @classmethod
    def with_data(cls, days: Sequence[str], read: Callable[[str], Part]) -> "_Days[Part] | None":
        days = list(days)
        while days and not len(first := read(days[0])):
            days.pop(0)
        if not days:
            return None
        while len(days) > 1 and not len(last := read(days[-1])):
            days.pop()
        return cls(days, read, first, last if len(days) > 1 else first)

    def parts(self) -> Iterator[Part]:
        yield self.first
        yield from map(self.read, self.days[1:-1])
        if len(self.days) > 1:
            yield self.last


def _days_within(selection: Selection, span: Span) -> list[str]:
    if not selection.view.stations:
        raise IonoError("there is no supertruth; the files table says what was read")
    days = [day for day in selection.view.days if span.touches(day)]
    if not days:
        raise UsageError(f"there is no day in that time; {_reach(list(selection.view.days))}")
    return days


def _reach(days: Sequence[str]) -> str:
    return f"the data are of {days[0]}" if len(days) == 1 else f"the data run from {days[0]} to {days[-1]}"


def _is_within(time_s: Array, span: Span) -> Array:
    return span.holds(to_datetime64(time_s))


def _labelled(chart: Chart, selection: Selection, days: Sequence[str]) -> Chart:
    if selection.view.simulated:
        chart = replace(chart, title=f"{chart.title} (simulated)", simulated=True)
    notes = [chart.caption]
    if any(interval.touches_day(day_number(day)) for interval in selection.exclusions() for day in days):
        notes.append("Excluded samples are left out.")
    spanned = day_number(days[-1]) - day_number(days[0]) + 1
    if 2 * len(days) < spanned:
        notes.append(f"Only {len(days)} of these {spanned:,} days have data; --event, --start or --end shows a part.")
    chart = replace(chart, caption=" ".join(notes))
    events = [name for name, event in selection.events().items() if not event.view.days.keys().isdisjoint(days)]
    return chart.stamped(events[0] if len(events) == 1 else f"{len(events)} events", days)
