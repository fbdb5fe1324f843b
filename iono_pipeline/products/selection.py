"""One event of a store, one run, or all events together."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import xarray as xr

from iono_pipeline.analyses import ANALYSES
from iono_pipeline.catalog.exclusions import Exclusion
from iono_pipeline.errors import IonoError, MissingProductError, UsageError
from iono_pipeline.store.days import read_day
from iono_pipeline.store.history import History
from iono_pipeline.store.manifest import Commit, DayRecord, FileRecord, Manifest, StationDayRecord, View

# A report goes through the days several times. Up to this size their records are kept, and not read again.
_MOST_STATION_DAYS_KEPT = 5000


@dataclass(frozen=True, eq=False)
class Selection:
    """`name` is empty for all events together. `runs` are the runs that the view comes from."""

    history: History
    name: str
    view: View
    runs: tuple[str, ...]
    _products: dict[str, xr.Dataset] = field(default_factory=dict, init=False, repr=False)
    _days: dict[str, DayRecord] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of_event(cls, history: History, commit: Commit, event: str | None) -> "Selection":
        if not commit.run:
            raise IonoError(f"no run has finished in {history.url}; `iono run INPUT --out STORE` starts or resumes one")
        if event is None:
            return cls(history, "", commit.everything, tuple(commit.events.values()))
        if event not in commit.events:
            nearest = get_close_matches(event, commit.events, n=8, cutoff=0)
            raise UsageError(f"the store has no event '{event}'; it has {', '.join(nearest)}")
        return cls.of_run(history, commit.events[event])

    @classmethod
    def of_run(cls, history: History, run: str) -> "Selection":
        manifest = history.manifest(run)
        return cls(history, manifest.event, manifest.view, (run,))

    @cached_property
    def _manifests(self) -> list[Manifest]:
        return [self.history.manifest(run) for run in self.runs]

    def manifests(self) -> list[Manifest]:
        """The manifest of each of `runs`."""
        return self._manifests

    def whole_manifests(self) -> list[Manifest]:
        """The manifests without those of parts of events, unless the selection is itself such a part."""
        return [manifest for manifest in self._manifests if self.name or not manifest.part]

    def files(self) -> list[FileRecord]:
        """The input files of `whole_manifests`. One that several events use is there for each."""
        return [file for manifest in self.whole_manifests() for file in manifest.files]

    def exclusions(self) -> list[Exclusion]:
        return [Exclusion(**fields) for fields in self.view.exclusions]

    def events(self) -> dict[str, "Selection"]:
        """The events that count in it. Simulated ones never stand beside real ones."""
        return {
            manifest.event: Selection(self.history, manifest.event, manifest.view, (run,))
            for run, manifest in zip(self.runs, self.manifests(), strict=True)
            if manifest.view.simulated == self.view.simulated and (self.name or not manifest.part)
        }

    @cached_property
    def activity(self) -> dict[str, str]:
        """Storm, quiet or unknown, for each day."""
        return {record.day: record.kind for record in self.days()}

    def days(self, wanted: Collection[str] = ()) -> Iterator[DayRecord]:
        """The record of each day, or of those `wanted`. They are shared, so callers must not change them."""
        for day, unit in self.view.days.items():
            if not wanted or day in wanted:
                record = self._days.get(day) or read_day(self.history.units, unit)
                if self.view.station_days <= _MOST_STATION_DAYS_KEPT:
                    self._days[day] = record
                yield record

    def station_days(self, station: str | None = None, day: str | None = None) -> list[StationDayRecord]:
        records = (entry for record in self.days([day] if day else ()) for entry in record.stations)
        found = [entry for entry in records if station is None or entry.station == station.upper()]
        if not found:
            which = "".join([f" of {station}" if station else "", f" on {day}" if day else ""])
            raise (UsageError if which else IonoError)(
                f"there is no supertruth{which}; the files table says what was read"
            )
        return found

    def product(self, analysis: str) -> xr.Dataset:
        """An analysis's product. It is read once and shared between callers, who must not change it."""
        if analysis not in self._products:
            self._products[analysis] = self.history.units.read(self._product_unit(analysis)).dataset()
        return self._products[analysis]

    def about(self, analysis: str) -> dict[str, Any]:
        """A product's attributes alone."""
        if analysis in self._products:
            return self._products[analysis].attrs
        return self.history.units.read(self._product_unit(analysis), ()).attributes

    def why_absent(self, analysis: str) -> str:
        """Why an analysis has no product here, in today's words even if an earlier release stored the reason."""
        reason = self.view.skipped.get(analysis, "it was not run for these data; run the event again")
        return reason.replace("never enters the global product", "is never made for all events together")

    def _product_unit(self, analysis: str) -> str:
        if analysis not in ANALYSES:
            raise UsageError(f"unknown analysis '{analysis}'; choose from {', '.join(ANALYSES)}")
        if analysis not in self.view.products:
            raise MissingProductError(f"the analysis '{analysis}' has no result: {self.why_absent(analysis)}")
        return self.view.products[analysis]
