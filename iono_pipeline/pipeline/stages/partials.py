"""The map, merge and finish of any analysis."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from iono_pipeline.analyses.core.epochs import at_epochs
from iono_pipeline.analyses.core.exclusion import without
from iono_pipeline.analyses.core.participation import participation
from iono_pipeline.analyses.core.shape import Block
from iono_pipeline.analyses.core.strata import STRATA_COLUMNS, Strata, stratum_order
from iono_pipeline.catalog.exclusions import Exclusion
from iono_pipeline.columns import Array
from iono_pipeline.gnss.geometry import EARTH_RADIUS_KM
from iono_pipeline.pipeline.work import Stage
from iono_pipeline.products.method import Method
from iono_pipeline.products.partials import (
    RESAMPLES_EVENTS,
    event_blocks,
    merged,
    partial_dataset,
    read_partial,
    read_with_strata,
)
from iono_pipeline.products.review import StoreReviewer
from iono_pipeline.store.schema import station_truth
from iono_pipeline.store.units import Units
from iono_pipeline.truth.days import join_days
from iono_pipeline.truth.supertruth import StationTruth

_INTERPOLATION_REACH_S = 300


@dataclass(frozen=True)
class Span:
    """What one map covers. `truths` lists the day's units before those that give margins."""

    start_s: float
    end_s: float
    truths: Sequence[str]
    exclusions: Sequence[Exclusion]
    kp: Sequence[float | None]


def _map(units: Units, method: Method, span: Span) -> xr.Dataset:
    analysis, margin_s = method.analysis, method.margin_s
    epoch_s = analysis.epoch_s(*method.sections)
    columns = {*analysis.columns, "arc", *(STRATA_COLUMNS if method.strata else ())}
    by_station, heights_km, tallies = defaultdict(list), [], Counter[str]()
    spare_s = _INTERPOLATION_REACH_S if epoch_s else 0
    for name in span.truths:
        unit = units.read(name, columns)
        truth = station_truth(unit)
        time_s = truth.samples.time_s
        wanted = (time_s >= span.start_s - margin_s - spare_s) & (time_s < span.end_s + margin_s + spare_s)
        by_station[truth.station].append(truth if wanted.all() else replace(truth, samples=truth.samples.take(wanted)))
        heights_km.append(unit.attributes["shell_height_km"])
    whole = [join_days(days) for days in by_station.values()]
    if epoch_s:
        for index, station in enumerate(whole):
            whole[index], missed_s = at_epochs(station, epoch_s)
            tallies["samples_of_stations_between_the_epochs"] += _within(missed_s, span)
    stations = [without(station, span.exclusions) for station in whole]
    radius_km, strata = EARTH_RADIUS_KM + np.median(heights_km), Strata(method.strata, span.kp)
    block = Block(span.start_s, span.end_s, stations, radius_km, strata, method.borrowed_tables())
    partial = analysis.map(block, *method.sections)
    if span.exclusions:
        tallies["samples_excluded"] = _anchored(whole, span) - _anchored(stations, span)
    used = participation(analysis, method.sections, block, partial)
    return partial_dataset(replace(partial.with_tallies(tallies), stations=used))


def _anchored(stations: Sequence[StationTruth], span: Span) -> int:
    return sum(_within(one.samples.time_s, span) for one in stations)


def _within(time_s: Array, span: Span) -> int:
    return int(((time_s >= span.start_s) & (time_s < span.end_s)).sum())


def _merge(units: Units, _key: object, parts: Mapping[str, str]) -> xr.Dataset:
    """`parts` are labelled by station, or else by where they begin."""
    return partial_dataset(merged(read_with_strata(units, unit) for unit in parts.values()), parts=dict(parts))


def _finish(
    units: Units,
    method: Method,
    total: str,
    simulated: bool,
    days: Mapping[str, str],
    exclusions: Sequence[Exclusion],
    records: Mapping[str, str],
) -> xr.Dataset:
    """`days` gives each day's merged partial and `records` its record."""
    partial = read_with_strata(units, total)
    if len(partial.histograms):
        partial = replace(partial, blocks=event_blocks(days, lambda day: read_partial(units, days[day])))
    return method.finish(
        partial,
        StoreReviewer(units, records, exclusions),
        simulated=simulated,
        exclusions=[one.model_dump(mode="json") for one in exclusions],
        strata=sorted(partial.strata, key=stratum_order),
        partials=[total],
        days=dict(days),
        **{RESAMPLES_EVENTS: True},
    )


MAPS = Stage("partials", 3, _map)
MERGES = Stage("partials", 3, _merge)
PRODUCTS = Stage("products", 4, _finish)
