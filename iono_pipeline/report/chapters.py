"""The chapter of each analysis, and the stored results that it draws."""

from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module

import xarray as xr

from iono_pipeline.analyses import ANALYSES
from iono_pipeline.analyses.core.chapter import Chapter, Subject
from iono_pipeline.analyses.core.track import Track
from iono_pipeline.products.selection import Selection
from iono_pipeline.products.stratified import details, products_by, strata_of
from iono_pipeline.products.tracks import parse_time, read_track

CHAPTERS: dict[str, Chapter] = {
    name: import_module(f"iono_pipeline.analyses.{name}.figures").CHAPTER for name in ANALYSES
}


@dataclass(frozen=True, eq=False)
class StoredSubject(Subject):
    """`day` is the day that the reader chose for the figures that show only one."""

    selection: Selection
    analysis: str
    day: str | None = None

    def details_by_day(self) -> Iterator[list[xr.Dataset]]:
        for day in [self.day] if self.day else self.selection.view.days:
            yield list(details(self.selection, self.analysis, day))

    def products_by_activity(self) -> dict[str, xr.Dataset]:
        if self.product.attrs.get("stratum") or len(set(self.selection.activity.values())) < 2:
            return {}
        if not any(name.startswith("activity:") for name in strata_of(self.selection, self.analysis)):
            return {}
        return dict(products_by(self.selection, self.analysis, "activity", intervals=False))

    def track(self, station: str, satellite: str, time: str, around_s: float) -> Track:
        return read_track(self.selection, station, satellite, parse_time(time), around_s)


def pooled_subjects(selection: Selection) -> Iterator[tuple[Chapter, Subject]]:
    """The chapter of each analysis that has a product, with that product over all strata."""
    for name, chapter in CHAPTERS.items():
        if name in selection.view.products:
            yield chapter, StoredSubject(selection.product(name), None, selection, name)
