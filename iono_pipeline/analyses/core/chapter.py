"""How an analysis is presented."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import xarray as xr

from iono_pipeline.analyses.core.track import Track
from iono_pipeline.charts.chart import Chart
from iono_pipeline.store.manifest import DayRecord
from iono_pipeline.truth.supertruth import Supertruth
from iono_pipeline.vocabulary import in_sentence, stratum_title

# The dashboard has a page for each, and the report has their chapters in this order.
FAMILIES = {
    "activity": "Activity",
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
        """For each day in turn, the `Partial.detail` of its maps. If the reader chose a day, only that one.

        The day of the fastest change of delay comes first.
        """

    @abstractmethod
    def products_by_activity(self) -> dict[str, xr.Dataset]:
        """The product of the storm days, of the quiet days and of the unknown ones, without intervals or verdicts.

        It is empty if all days are of one kind, or if the subject is already a stratum.
        """

    @abstractmethod
    def track(self, station: str, satellite: str, time: str, around_s: float) -> Track:
        """The supertruth within `around_s` of an ISO time."""

    @abstractmethod
    def chosen_station(self) -> str | None:
        """The station that the reader chose for the figures that show only one."""

    @abstractmethod
    def chosen_days(self) -> list[str]:
        """The ISO day that the reader chose, or else the days of the chosen station, or else all days."""

    @abstractmethod
    def details_on(self, days: Sequence[str]) -> Iterator[xr.Dataset]:
        """The `Partial.detail` of the maps of these days."""

    @abstractmethod
    def records_of(self, days: Sequence[str]) -> list[DayRecord]:
        """The stations and geomagnetic indices of these days."""

    @abstractmethod
    def samples_of(self, station: str, days: Sequence[str]) -> Iterator[Supertruth]:
        """A station's delays and geometry, a day at a time, without what is excluded."""


@dataclass(frozen=True)
class Chapter:
    """`draw` works from stored products, and must be quick: every run and every page view calls it."""

    analysis: str
    family: str
    title: str
    explanation: str
    draw: Callable[[Subject], Iterable[Chart]]
    by_day: bool = False
    by_station: bool = False

    def charts(self, subject: Subject) -> list[Chart]:
        """The figures that are shown."""
        return [chart for chart in self.downloads(subject) if not (chart.data_only or chart.is_empty)]

    def downloads(self, subject: Subject) -> list[Chart]:
        """Every chart whose numbers can be asked for by name, whether it is shown or not.

        A title says what its data are, so that a figure cannot be mistaken once it has been copied.
        """
        metadata = subject.product.attrs
        notes = []
        if stratum := metadata.get("stratum"):
            notes.append(in_sentence(stratum_title(stratum)))
        if metadata["simulated"]:
            notes.append("simulated")
        suffix = f" ({', '.join(notes)})" if notes else ""
        return [
            replace(chart, title=chart.title + suffix, simulated=metadata["simulated"]) for chart in self.draw(subject)
        ]
