"""How an analysis is presented."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import xarray as xr

from iono_pipeline.products.selection import Selection
from iono_pipeline.report.chart import Chart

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
class Subject:
    """The product to draw, which may be that of a stratum. `day` is the one chosen for figures of a single day,
    and `horizon_s` for those of a single horizon."""

    selection: Selection
    product: xr.Dataset
    day: str | None = None
    horizon_s: float | None = None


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
        """A title says what its data are, so that a figure cannot be mistaken once it has been copied."""
        about = subject.product.attrs
        notes = [about.get("stratum", "").replace(":", " ").replace("_", " "), "simulated" * about["simulated"]]
        suffix = f" ({', '.join(filter(None, notes))})" if any(notes) else ""
        return [
            replace(chart, title=chart.title + suffix, simulated=about["simulated"]) for chart in self.draw(subject)
        ]
