"""How an analysis is presented."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import xarray as xr

from iono_pipeline.analyses.core.track import Track
from iono_pipeline.charts.chart import Chart

# The dashboard has a page for each.
FAMILIES = {
    "temporal": "Changes in time",
    "worst": "Worst cases",
    "spatial": "Changes in space",
    "local-area": "Local area",
    "grid": "Grid and maps",
    "integrity": "Integrity",
}


@dataclass(frozen=True, eq=False)
class Subject(ABC):
    """What a chapter draws: a product, which may be that of one stratum, and a way to read the data behind it.

    `horizon_s` is the horizon that the reader chose for the figures that show only one.
    """

    product: xr.Dataset
    horizon_s: float | None

    @abstractmethod
    def details_by_day(self) -> Iterator[list[xr.Dataset]]:
        """For each day in turn, the `Partial.detail` of its maps. If the reader chose a day, only that one."""

    @abstractmethod
    def products_by_activity(self) -> dict[str, xr.Dataset]:
        """The product of the storm days, of the quiet days and of the unknown ones, without intervals or verdicts.

        It is empty if all days are of one kind, or if the subject is already a stratum.
        """

    @abstractmethod
    def track(self, station: str, satellite: str, time: str, around_s: float) -> Track:
        """The supertruth within `around_s` of an ISO time."""


@dataclass(frozen=True)
class Chapter:
    """`draw` works from stored products, and must be quick: every run and every page view calls it."""

    analysis: str
    family: str
    title: str
    explanation: str
    draw: Callable[[Subject], Iterable[Chart]]
    by_day: bool = False

    def charts(self, subject: Subject) -> list[Chart]:
        """The chapter's figures.

        A title says what its data are, so that a figure cannot be mistaken once it has been copied.
        """
        metadata = subject.product.attrs
        notes = []
        if stratum := metadata.get("stratum"):
            notes.append(stratum.replace(":", " ").replace("_", " "))
        if metadata["simulated"]:
            notes.append("simulated")
        suffix = f" ({', '.join(notes)})" if notes else ""
        return [
            replace(chart, title=chart.title + suffix, simulated=metadata["simulated"]) for chart in self.draw(subject)
        ]
