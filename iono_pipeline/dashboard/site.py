"""What one dashboard serves, and how a request chooses a view of it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Annotated

from fastapi import Depends, Query, Request

from iono_pipeline.catalog.model import Catalog
from iono_pipeline.errors import UsageError
from iono_pipeline.flows.api import PrefectApi
from iono_pipeline.pipeline.requests import open_catalog
from iono_pipeline.products.selection import Selection
from iono_pipeline.store.history import History
from iono_pipeline.store.manifest import Commit, Manifest
from iono_pipeline.store.objects import Objects
from iono_pipeline.store.units import Unit, Units


class _RememberingUnits(Units):
    """Units never change, and every page reads the same few small ones."""

    def __init__(self, objects: Objects, has_format_1: bool) -> None:
        super().__init__(objects, has_format_1)
        self._remembered = lru_cache(maxsize=2048)(lambda unit: Units.read(self, unit, ()))

    def read(self, unit: str, names: Iterable[str] | None = None) -> Unit:
        about = self._remembered(unit)
        return about if names == () or not about.metadata else super().read(unit, names)


class RememberingHistory(History):
    """Only the lists of commits and runs are read afresh."""

    def __init__(self, url: str, create: bool = False) -> None:
        super().__init__(url, create)
        self.units = _RememberingUnits(self.objects, self.units.has_format_1)
        self._commits = lru_cache(maxsize=64)(super().commit)
        self._manifests = lru_cache(maxsize=64)(super().manifest)

    def commit(self, number: int) -> Commit:
        return self._commits(number)

    def manifest(self, run: str) -> Manifest:
        return self._manifests(run)


@dataclass
class Site:
    """Without `prefect` it only reads. `trouble` is what is known to be wrong with the services, if anything."""

    history: History
    catalog_path: str | None = None
    prefect: PrefectApi | None = None
    dask_page: str = ""
    trouble: str = ""
    token: str = field(default="", repr=False)

    @property
    def catalog(self) -> Catalog:
        """Read each time, as the flows do."""
        return open_catalog(self.catalog_path)

    def run(self, run: str) -> Selection:
        if run not in self.history.runs():
            raise UsageError("the store has no such run; it may have been cleaned away")
        return Selection.of_run(self.history, run)

    def select(self, event: str, run: str) -> Selection:
        return self.run(run) if run else Selection.of_event(self.history, self.history.head(), event or None)


def _site(request: Request) -> Site:
    return request.app.state.site


ThisSite = Annotated[Site, Depends(_site)]


def _selection(
    site: ThisSite,
    event: Annotated[str, Query(description="One event. Default: all together.")] = "",
    run: Annotated[str, Query(description="The id of one run, even a replaced one, instead of an event.")] = "",
) -> Selection:
    return site.select(event, run)


Chosen = Annotated[Selection, Depends(_selection)]
