"""The product of one stratum, finished from stored partials. It has the form of the pooled product."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import xarray as xr

from iono_pipeline.analyses import ANALYSES
from iono_pipeline.analyses.core.shape import Scope
from iono_pipeline.analyses.core.strata import DIVISIONS, STATION, stratum_order
from iono_pipeline.catalog.exclusions import Exclusion
from iono_pipeline.errors import MissingProductError, UsageError
from iono_pipeline.products.method import Method
from iono_pipeline.products.partials import (
    RESAMPLES_EVENTS,
    event_blocks,
    merged,
    read_detail,
    read_partial,
    resampling_blocks,
)
from iono_pipeline.products.review import StoreReviewer
from iono_pipeline.products.selection import Selection
from iono_pipeline.vocabulary import in_sentence, stratum_title

# With this many days of one activity, earlier releases resampled whole days and not station-days.
_ENOUGH_DAYS = 10


def strata_of(selection: Selection, analysis: str) -> list[str]:
    """The strata that can be asked for. A station's may still turn out to have no samples."""
    metadata = selection.about(analysis)
    names = [
        f"event:{event}"
        for event, its_selection in selection.events().items()
        if analysis in its_selection.view.products
    ]
    if _is_current(metadata):
        names += {f"activity:{kind}" for kind in selection.activity.values()}
        counted = "station" in (metadata["strata_settings"] or {}).get("by", ())
        if counted or ANALYSES[analysis].scope is Scope.STATION_DAY:
            names += [STATION + station for station in selection.view.stations]
        names += metadata["strata"]
    return sorted(names, key=stratum_order)


def _is_current(metadata: dict[str, Any]) -> bool:
    analysis = ANALYSES[metadata["analysis"]]
    return (
        "days" in metadata
        and (analysis.oldest_partials or analysis.version) <= metadata["algorithm_version"] <= analysis.version
    )


def products_by(
    selection: Selection, analysis: str, division: str, intervals: bool = True, labels: Collection[str] = ()
) -> Iterator[tuple[str, xr.Dataset]]:
    """Each class of a division that has samples, or each of those in `labels`, with its product.

    Without `intervals` it is quicker, and has neither confidence intervals nor verdicts.
    """
    if division not in DIVISIONS:
        raise UsageError(f"unknown division '{division}'; choose from {', '.join(DIVISIONS)}")
    names = [name for name in strata_of(selection, analysis) if name.startswith(f"{division}:")]
    if not names:
        message = f"the analysis '{analysis}' is not divided by {division}"
        if ANALYSES[analysis].stratified or not _is_current(selection.about(analysis)):
            message += "; run the event again, with strata among its analyses"
        raise MissingProductError(message)
    for name in names:
        label = name.partition(":")[2]
        if labels and label not in labels:
            continue
        if (product := _finished(selection, analysis, name, intervals)) is not None:
            yield label, product


def stratum_product(selection: Selection, analysis: str, stratum: str | None) -> xr.Dataset:
    if not stratum:
        return selection.product(analysis)
    if stratum not in (known := strata_of(selection, analysis)):
        nearest = ", ".join(get_close_matches(stratum, known, 5, 0))
        raise UsageError(f"the analysis '{analysis}' has no stratum '{stratum}'; the nearest are {nearest}")
    if (product := _finished(selection, analysis, stratum)) is None:
        raise MissingProductError(
            f"there is no result for {in_sentence(stratum_title(stratum))}: it needs {ANALYSES[analysis].needs}"
        )
    return product


def _finished(selection: Selection, analysis: str, stratum: str, intervals: bool = True) -> xr.Dataset | None:
    units, metadata = selection.history.units, selection.about(analysis)
    division, _, label = stratum.partition(":")
    days = metadata.get("days", {})
    if division == "event":
        return selection.events()[label].product(analysis).assign_attrs(stratum=stratum)
    if division == "activity":
        days = {day: unit for day, unit in metadata["days"].items() if selection.activity[day] == label}
        if len(days) == len(metadata["days"]):
            return selection.product(analysis).assign_attrs(stratum=stratum)
        by_day = {day: read_partial(units, unit) for day, unit in days.items()}
    elif division == "station" and ANALYSES[analysis].scope is Scope.STATION_DAY:
        maps = _maps(selection, analysis)
        by_day = {
            day: read_partial(units, parts_of_day[label]) for day, parts_of_day in maps.items() if label in parts_of_day
        }
    elif division == "station":
        maps = _maps(selection, analysis)
        by_day = {
            day: merged(read_partial(units, unit, stratum) for unit in parts_of_day.values())
            for day, parts_of_day in maps.items()
        }
    else:
        by_day = {}
    parts = list(by_day.values()) or [read_partial(units, metadata["partials"][0], stratum)]
    partial = merged(parts)
    if intervals and metadata.get(RESAMPLES_EVENTS):
        partial = replace(partial, blocks=event_blocks(by_day, by_day.__getitem__))
    elif intervals:
        if division == "activity" and len(days) < _ENOUGH_DAYS and ANALYSES[analysis].scope is Scope.STATION_DAY:
            parts = [
                read_partial(units, unit) for day in days for unit in _maps(selection, analysis, day)[day].values()
            ]
        partial = replace(partial, blocks=resampling_blocks(part.histograms for part in parts), plain_bootstrap=True)
    if partial.is_empty:
        return None
    shared = {name: metadata[name] for name in ("simulated", "exclusions")}
    reviewer = None
    if metadata.get("reviewed") and intervals:
        exclusions = [Exclusion(**fields) for fields in metadata["exclusions"]]
        station = label if division == "station" else ""
        reviewer = StoreReviewer(units, selection.view.days, exclusions, list(days), station)
    method = replace(Method.of_product(metadata), version=metadata["algorithm_version"])
    return method.finish(partial, reviewer, stratum=stratum, **shared)


def _maps(selection: Selection, analysis: str, day: str | None = None) -> dict[str, dict[str, str]]:
    days = {name: unit for name, unit in selection.about(analysis).get("days", {}).items() if day in (None, name)}
    return {name: selection.history.units.read(unit, ()).attributes["parts"] for name, unit in days.items()}


def details(selection: Selection, analysis: str, day: str | None = None) -> Iterator[xr.Dataset]:
    """What the maps of an analysis kept unmerged, in order of time, one map at a time."""
    for parts_of_day in _maps(selection, analysis, day).values():
        for unit in parts_of_day.values():
            if (detail := read_detail(selection.history.units, unit)) is not None:
                yield detail
