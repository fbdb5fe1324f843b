"""Bringing an exported cube up to date with a store.

Zarr has no transactions and reads an absent chunk as missing data. So the cube's metadata are withdrawn before any
chunk changes, and published after the last: in between it does not open. Its record never lists a chunk that is being
changed, so the next export can trust it wherever this one stopped.
"""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol, TypeVar

from iono_pipeline.products.cube.destination import Destination, Entry
from iono_pipeline.products.cube.layout import Layout
from iono_pipeline.products.cube.origin import Origin, Scope
from iono_pipeline.products.cube.survey import StationDay, station_days, survey
from iono_pipeline.products.cube.variables import VARIABLES
from iono_pipeline.products.cube.zarr_objects import description, write_station_day
from iono_pipeline.products.selection import Selection
from iono_pipeline.store.history import History
from iono_pipeline.store.manifest import Commit
from iono_pipeline.store.units import Units

Result = TypeVar("Result")
_RECORD_EVERY_S = 60


class RunTasks(Protocol):
    def __call__(
        self, label: str, tasks: Mapping[StationDay, Callable[[], Result]]
    ) -> Iterator[tuple[StationDay, Result]]:
        """Each station-day with its task's result, in any order.

        The call itself fails if there is no cluster, but no task may start until the first result is asked for.
        """


@dataclass(frozen=True)
class Exported:
    """Counts of station-days: those that this export wrote, and those that were already in place."""

    url: str
    written: int
    kept: int
    simulated: bool

    def __str__(self) -> str:
        kind = "Cube of SIMULATED data" if self.simulated else "Cube"
        return f"{kind} {self.url}: {self.written:,} of {self.written + self.kept:,} station-days written"


def export(
    history: History, scope: Scope, cube: Destination, run_tasks: RunTasks, say: Callable[[str], None]
) -> Exported:
    """Write or extend the cube from the store's latest commit."""
    head = history.head()
    chosen = _chosen(history, head, scope)  # a mistaken call fails here, before anything is written
    with cube.held(say):
        latest = history.head()
        if latest.number != head.number:  # a run has committed while this export waited for another
            chosen = _chosen(history, latest, scope)
        earlier, origin = cube.origin(), Origin(latest.number, latest.time, scope)
        if earlier is not None:
            earlier.check_extension(history, scope, cube.url)
        if origin != earlier:
            cube.set_origin(origin)
        return update_cube(history.units, chosen, cube, run_tasks)


def _chosen(history: History, commit: Commit, scope: Scope) -> list[StationDay]:
    view = Selection.of_event(history, commit, scope.event).view
    return station_days(history.units, view, list(filter(scope.span.touches, view.days)), scope.stations)


def update_cube(units: Units, chosen: Sequence[StationDay], cube: Destination, run_tasks: RunTasks) -> Exported:
    """Make the cube hold these station-days and no others. The caller holds the destination."""
    recorded = cube.entries()
    layout = _layout(units, chosen, recorded, run_tasks)
    places, described = layout.places(), description(layout)

    unmoved = {}
    for station_day, place in places.items():
        entry = recorded.get(station_day.truth)
        if entry and entry.written.place == place:
            unmoved[station_day.truth] = entry
    entries, strays = _take_stock(cube, unmoved)
    writes = {
        station_day: partial(write_station_day, units, cube.objects, station_day, place)
        for station_day, place in places.items()
        if station_day.truth not in entries
    }
    simulated = any(station_day.simulated for station_day in chosen)
    exported = Exported(cube.url, len(writes), len(entries), simulated)
    if not writes and not strays and cube.is_published(described):
        return exported

    results = run_tasks("Cube", writes)  # first, so that a cluster that does not answer leaves the cube readable
    cube.withdraw(described)
    cube.record(entries)
    cube.remove(strays)
    recorded_at = time.monotonic()
    try:
        for station_day, written in results:
            entries[station_day.truth] = Entry(layout.surveys[station_day], written)
            if time.monotonic() - recorded_at > _RECORD_EVERY_S:
                cube.record(entries)
                recorded_at = time.monotonic()
    finally:
        cube.record(entries)
    cube.publish(described)
    return exported


def _layout(units: Units, chosen: Sequence[StationDay], recorded: Mapping[str, Entry], run_tasks: RunTasks) -> Layout:
    """The layout of the chosen station-days. Only those that the cube has no record of are read."""
    surveys, tasks = {}, {}
    for station_day in chosen:
        if station_day.truth in recorded:
            surveys[station_day] = recorded[station_day.truth].survey
        else:
            tasks[station_day] = partial(survey, units, station_day)
    surveys.update(run_tasks("Cube axes", tasks))
    return Layout.of(surveys)


def _take_stock(cube: Destination, entries: Mapping[str, Entry]) -> tuple[dict[str, Entry], list[str]]:
    """The entries whose chunks are all there at their full size, and the objects that belong to no entry."""
    found: Counter[str] = Counter()
    strays: list[str] = []
    for variable in VARIABLES:
        sizes = cube.sizes(variable)
        for truth, entry in entries.items():
            found[truth] += sum(sizes.pop(name, 0) for name in entry.written.names(variable))
        strays.extend(sizes)
    return {truth: entry for truth, entry in entries.items() if found[truth] == entry.written.size}, strays
