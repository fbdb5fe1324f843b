"""The stored form of a partial: its counts, and a JSON text with the rest. Strata and detail can be read apart."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pydantic_core import from_json, to_json

from iono_pipeline.analyses.core.partial import Leaders, Partial
from iono_pipeline.analyses.core.strata import STATION
from iono_pipeline.gnss.time import day_number
from iono_pipeline.stats.histogram import Histograms
from iono_pipeline.stats.independence import independent_events
from iono_pipeline.store.units import Units

# Stations are many, so their strata stay with the maps, where a merge need not read them.
_POOLED, _STRATA, _STATIONS = "pooled", "strata", "stations"
_MERGED_AT_ONCE = 8
_MOST_BLOCKS = 256
# A product without this attribute is an earlier release's, which resampled days or station-days.
RESAMPLES_EVENTS = "resamples_events"


def _shelf(stratum: str) -> str:
    if stratum.startswith(STATION):
        return _STATIONS
    return _STRATA if stratum else _POOLED


def partial_dataset(partial: Partial, **attributes: Any) -> xr.Dataset:
    shelves: dict[str, dict[str, Partial]] = {}
    for stratum, shelved in {"": partial, **partial.strata}.items():
        shelves.setdefault(_shelf(stratum), {})[stratum] = shelved
    variables: dict[Any, Any] = {} if partial.detail is None else dict(partial.detail.data_vars)
    for shelf, partials in shelves.items():
        largest = max(shelved.histograms.counts.max(initial=0) for shelved in partials.values())
        kind = np.min_scalar_type(largest)
        counts = np.concatenate([shelved.histograms.counts.astype(kind).ravel() for shelved in partials.values()])
        notes = to_json({stratum: _notes(shelved) for stratum, shelved in partials.items()})
        variables[f"{shelf}_counts"] = (f"{shelf}_count", counts)
        variables[f"{shelf}_notes"] = (f"{shelf}_byte", np.frombuffer(notes, np.uint8))
    header = {"empty": partial.is_empty, "shelves": list(shelves)}
    detail = {} if partial.detail is None else {"detail": partial.detail.attrs}
    return xr.Dataset(variables, attrs=header | detail | attributes)


def _notes(partial: Partial) -> dict[str, Any]:
    histograms = partial.histograms
    return {
        "bins": histograms.counts.shape[1],
        **{name: getattr(histograms, name).tolist() for name in ("group", "position", "maximum", "origin")},
        "tallies": partial.tallies,
        "stations": partial.stations,
        "sums": [[*key, total] for key, total in partial.sums.items()],
        "leaders": {
            name: vars(leaders) | {"rows": {column: values.tolist() for column, values in leaders.rows.items()}}
            for name, leaders in partial.leaders.items()
        },
    }


def _read_shelves(units: Units, unit: str, shelves: Sequence[str], wanted: Callable[[str], bool]) -> dict[str, Partial]:
    stored = units.read(unit, [f"{shelf}_{part}" for shelf in shelves for part in ("counts", "notes")])
    found, arrays = {}, stored.arrays
    for shelf in (shelf for shelf in shelves if shelf in stored.attributes["shelves"]):
        first = 0
        for stratum, notes in from_json(arrays[f"{shelf}_notes"].tobytes()).items():
            shape = len(notes["group"]), notes["bins"]
            counts = arrays[f"{shelf}_counts"][first : first + shape[0] * shape[1]]
            first += len(counts)
            if wanted(stratum):
                found[stratum] = _restored(notes, counts.reshape(shape).astype(np.int64))
    return found


def _restored(notes: Mapping[str, Any], counts: np.ndarray) -> Partial:
    group, origin = (np.array(notes[name], object) for name in ("group", "origin"))
    position, maximum = (np.array(notes[name], float) for name in ("position", "maximum"))
    return Partial(
        Histograms(group, position, counts, maximum, origin),
        notes["tallies"],
        {tuple(key): total for *key, total in notes["sums"]},
        {
            name: Leaders(**leaders | {"rows": pd.DataFrame(leaders["rows"])})
            for name, leaders in notes["leaders"].items()
        },
        stations=notes.get("stations", {}),
    )


def read_partial(units: Units, unit: str, stratum: str = "") -> Partial:
    """The pooled samples, or those of one stratum."""
    return _read_shelves(units, unit, [_shelf(stratum)], lambda name: name == stratum).get(stratum, Partial())


def read_with_strata(units: Units, unit: str) -> Partial:
    """All that a merge carries on."""
    found = _read_shelves(units, unit, (_POOLED, _STRATA), lambda _: True)
    return replace(found.pop(""), strata=found)


def read_detail(units: Units, unit: str) -> xr.Dataset | None:
    header = units.read(unit, ())
    if "detail" not in header.attributes:
        return None
    shelved = {f"{shelf}_{part}" for shelf in header.attributes["shelves"] for part in ("counts", "notes")}
    detail = units.read(unit, [name for name in header.metadata if name not in shelved]).dataset()
    detail.attrs = header.attributes["detail"]
    return detail


def merged(partials: Iterable[Partial]) -> Partial:
    """The sum of the partials. They are taken a few at a time, to bound memory."""
    total: list[Partial] = []
    remaining = iter(partials)
    while batch := list(islice(remaining, _MERGED_AT_ONCE)):
        total = [Partial.merge([*total, *batch])]
    return total[0] if total else Partial()


def resampling_blocks(histograms: Iterator[Histograms]) -> Sequence[Histograms]:
    """The blocks to resample: the histograms themselves or, beyond a few hundred, that many sums of them.

    They are dealt out in turn, so the sums are just as independent.
    """
    blocks = list(islice(histograms, _MOST_BLOCKS))
    for index, event in enumerate(histograms):
        blocks[index % _MOST_BLOCKS] = Histograms.merge([blocks[index % _MOST_BLOCKS], event])
    return blocks


def event_blocks(days: Collection[str], partial_of: Callable[[str], Partial]) -> Sequence[Histograms]:
    """The histograms of each independent event among some ISO days, which are read one at a time."""
    ordered = np.array(sorted(days), object)
    events = independent_events(np.array([day_number(day) for day in ordered], int))
    return resampling_blocks(
        Histograms.merge([partial_of(day).histograms for day in ordered[events == event]])
        for event in np.unique(events)
    )
