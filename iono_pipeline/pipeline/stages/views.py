"""A view: the days and products of one event, or of all events together."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from functools import partial

from iono_pipeline.analyses import ANALYSES
from iono_pipeline.catalog.exclusions import Exclusion
from iono_pipeline.errors import MissingProductError
from iono_pipeline.gnss.time import day_number
from iono_pipeline.pipeline.engine.executor import Executor
from iono_pipeline.pipeline.stages.job import days_mapped_at_once
from iono_pipeline.pipeline.stages.merges import Merges, days_to_map, merge_days
from iono_pipeline.pipeline.stages.methods import Choice, in_rounds, with_tables
from iono_pipeline.pipeline.stages.products import make_products
from iono_pipeline.pipeline.stages.records import distinct_day
from iono_pipeline.store.days import read_day, store_day
from iono_pipeline.store.history import History
from iono_pipeline.store.manifest import View
from iono_pipeline.store.units import Units, stage_of


@dataclass(frozen=True)
class Coverage:
    """What some days hold. `days` gives the unit of each ISO day's record."""

    days: Mapping[str, str]
    stations: Collection[str]
    station_days: int
    samples: int
    simulated: bool


def view_of(parts: Iterable[Coverage | View], exclusions: Iterable[Exclusion]) -> View:
    """The view of parts that share no day, as yet without products.

    It has the exclusions of its days. One for a station that it lacks may be a typing error, so it stays in sight.
    """
    view, days, stations = View(), dict[str, str](), set[str]()
    for part in parts:
        days |= part.days
        stations.update(part.stations)
        view.station_days += part.station_days
        view.samples += part.samples
        view.simulated |= part.simulated
    view.days, view.stations = dict(sorted(days.items())), sorted(stations)
    numbers = [day_number(day) for day in days]
    within = [interval for interval in in_order(exclusions) if any(map(interval.touches_day, numbers))]
    view.exclusions = [interval.model_dump(mode="json") for interval in within]
    return view


def in_order(exclusions: Iterable[Exclusion]) -> list[Exclusion]:
    """Each once, and in an order that does not depend on how they were given, since they enter keys."""

    def place(interval: Exclusion) -> str:
        fields = interval.model_dump(mode="json")
        return json.dumps([fields["start"], fields])

    return sorted(set(exclusions), key=place)


def global_view(units: Units, events: Sequence[View]) -> View:
    """The view of all events together, as yet without products.

    Each station-day counts once. Simulated ones count only in a store that holds nothing real.
    """
    has_real = any(event.samples and not event.simulated for event in events)
    counted = [event for event in events if not (has_real and event.simulated)]
    versions = defaultdict(list)
    for event in counted:
        for day, unit in event.days.items():
            versions[day].append(unit)
    # An event that shares no day with another is taken whole, without reading its days.
    apart = [event for event in counted if all(len(versions[day]) == 1 for day in event.days)]
    overlapping = versions.keys() - {day for event in apart for day in event.days}
    exclusions = [Exclusion(**interval) for event in events for interval in event.exclusions]
    return view_of([*apart, *(_distinct(units, versions[day]) for day in overlapping)], exclusions)


def _distinct(units: Units, versions: Sequence[str]) -> Coverage:
    unit, record = versions[0], read_day(units, versions[0])
    if len(set(versions)) > 1:
        record = distinct_day([read_day(units, version) for version in versions])
        unit = store_day(units, record)
    stations = record.stations
    return Coverage(
        {record.day: unit},
        [station.station for station in stations],
        len(stations),
        sum(station.samples for station in stations),
        any(station.simulated for station in stations),
    )


def with_products(
    history: History, executor: Executor, bare: View, choice: Choice, trusted: Set[str], merged: Merges
) -> View:
    """A view with the products of the chosen methods. Some of them may be `merged` day by day already."""
    view, reasons, units = bare.model_copy(), dict(choice.reasons), {*bare.units, *bare.days.values()}
    exclusions = [Exclusion(**interval) for interval in view.exclusions]
    at_once = partial(days_mapped_at_once, executor, view.station_days / max(len(view.days), 1))
    for methods in in_rounds(choice.methods):
        ready = []
        for method in methods:
            try:
                ready.append(with_tables(history, view, method))
            except MissingProductError as error:
                reasons[method.name] = str(error)
        unmerged = [method for method in ready if method.name not in merged]
        merges = merge_days(executor, unmerged, days_to_map(view.days.items(), exclusions), trusted, at_once)
        products = make_products(executor, ready, merged | merges, view, trusted)
        view.products = {**view.products, **products.made}
        units.update(products.units)
    view.products = {name: view.products[name] for name in ANALYSES if name in view.products}
    unmade = [analysis for name, analysis in ANALYSES.items() if name not in view.products]
    view.skipped = {analysis.name: reasons.get(analysis.name, f"it needs {analysis.needs}") for analysis in unmade}
    view.units = sorted(units)
    for stage in {stage_of(unit) for unit in units}:
        executor.units.declare(stage)
    return view
