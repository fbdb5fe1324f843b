"""The chapter of each analysis, and the stored results that it draws."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module

import xarray as xr

from iono_pipeline.analyses import ANALYSES
from iono_pipeline.analyses.core.chapter import FAMILIES, Chapter, Subject
from iono_pipeline.analyses.core.track import Track
from iono_pipeline.analyses.rates import RATES, rates_table
from iono_pipeline.products.selection import Selection
from iono_pipeline.products.stratified import details, products_by, strata_of
from iono_pipeline.products.tracks import parse_time, read_track
from iono_pipeline.products.windows import days_of_station, station_samples
from iono_pipeline.store.manifest import DayRecord
from iono_pipeline.truth.supertruth import Supertruth

_CHAPTERS = [import_module(f"iono_pipeline.analyses.{name}.figures").CHAPTER for name in ANALYSES]
CHAPTERS: dict[str, Chapter] = {
    chapter.analysis: chapter for family in FAMILIES for chapter in _CHAPTERS if chapter.family == family
}


@dataclass(frozen=True, eq=False)
class StoredSubject(Subject):
    """`day` and `station` are those that the reader chose for the figures that show only one."""

    selection: Selection
    analysis: str
    day: str | None = None
    station: str | None = None

    def details_by_day(self) -> Iterator[list[xr.Dataset]]:
        for day in [self.day] if self.day else self._days_from_the_fastest():
            yield list(details(self.selection, self.analysis, day))

    def _days_from_the_fastest(self) -> list[str]:
        """An event often begins with quiet days, on which a map would miss the storm."""
        fastest = ""
        if RATES.name in self.selection.view.products:
            fastest = rates_table(self.selection.product(RATES.name))["max_time"].iloc[-1][:10]
        return sorted(self.selection.view.days, key=lambda day: day != fastest)

    def products_by_activity(self) -> dict[str, xr.Dataset]:
        if self.product.attrs.get("stratum") or len(set(self.selection.activity.values())) < 2:
            return {}
        if not any(name.startswith("activity:") for name in strata_of(self.selection, self.analysis)):
            return {}
        return dict(products_by(self.selection, self.analysis, "activity", intervals=False))

    def track(self, station: str, satellite: str, time: str, around_s: float) -> Track:
        return read_track(self.selection, station, satellite, parse_time(time), around_s)

    def chosen_station(self) -> str | None:
        return self.station

    def chosen_days(self) -> list[str]:
        if self.day:
            return [self.day]
        return days_of_station(self.selection, self.station) if self.station else list(self.selection.view.days)

    def details_on(self, days: Sequence[str]) -> Iterator[xr.Dataset]:
        for day in days:
            yield from details(self.selection, self.analysis, day)

    def records_of(self, days: Sequence[str]) -> list[DayRecord]:
        return list(self.selection.days(days))

    def samples_of(self, station: str, days: Sequence[str]) -> Iterator[Supertruth]:
        return station_samples(self.selection, station, days)


def pooled_subjects(selection: Selection) -> Iterator[tuple[Chapter, Subject]]:
    """The chapter of each analysis that has a product, with that product over all strata."""
    for name, chapter in CHAPTERS.items():
        if name in selection.view.products:
            yield chapter, StoredSubject(selection.product(name), None, selection, name)
