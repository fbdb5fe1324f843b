"""The map, merge and finish of any analysis."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from iono_pipeline.analyses import ANALYSES
from iono_pipeline.analyses.shape import Block, Partial
from iono_pipeline.gnss.geometry import EARTH_RADIUS_KM
from iono_pipeline.pipeline.work import Stage
from iono_pipeline.section import Section
from iono_pipeline.stats.histogram import Histograms
from iono_pipeline.store.schema import station_truth, table_dataset
from iono_pipeline.store.units import Units
from iono_pipeline.truth.supertruth import StationTruth, Supertruth


@dataclass(frozen=True)
class Method:
    """An analysis with its settings."""

    name: str
    version: int
    settings: Section


def _map(units: Units, method: Method, start_s: float, end_s: float, truths: Sequence[str]) -> xr.Dataset:
    """`truths` lists the day's units before those that give margins."""
    analysis = ANALYSES[method.name]
    margin_s, epoch_s = analysis.margin_s(method.settings), analysis.epoch_s(method.settings)
    by_station, heights_km = defaultdict(list), []
    for name in truths:
        unit = units.read(name, analysis.columns)
        truth = station_truth(unit)
        time_s = truth.samples.time_s
        wanted = (time_s >= start_s - margin_s) & (time_s < end_s + margin_s)
        if epoch_s:
            wanted &= time_s % epoch_s == 0
        by_station[truth.station].append(truth if wanted.all() else replace(truth, samples=truth.samples.take(wanted)))
        heights_km.append(unit.attributes["shell_height_km"])
    block = Block(
        start_s, end_s, [_joined(days) for days in by_station.values()], EARTH_RADIUS_KM + np.median(heights_km)
    )
    return _stored(analysis.map(block, method.settings))


def _joined(days: Sequence[StationTruth]) -> StationTruth:
    if len(days) == 1:
        return days[0]
    first_source = np.cumsum([0, *(len(day.sources) for day in days)])
    parts = [
        replace(day.samples, source=day.samples.source + first) for day, first in zip(days, first_source, strict=False)
    ]
    samples = Supertruth.concatenate(parts)
    samples = samples.take(np.lexsort((samples.time_s, samples.satellite)))
    return replace(days[0], samples=samples, sources=tuple(source for day in days for source in day.sources))


def _stored(partial: Partial) -> xr.Dataset:
    about = {"tallies": dict(partial.tallies), "samples": int(partial.histograms.counts.sum())}
    return table_dataset(partial.histograms.arrays(), about)


def _merged(units: Units, partials: Sequence[str]) -> Partial:
    total = Partial(Histograms.merge([]))
    for unit in map(units.read, partials):
        total = Partial.merge([total, Partial(Histograms(**unit.arrays), unit.attributes["tallies"])])
    return total


def _merge(units: Units, _key: object, partials: Sequence[str]) -> xr.Dataset:
    return _stored(_merged(units, partials))


def _finish(units: Units, method: Method, partials: Sequence[str], simulated: bool) -> xr.Dataset:
    partial = _merged(units, partials)
    return (
        ANALYSES[method.name]
        .finish(partial, method.settings)
        .assign_attrs(
            analysis=method.name,
            algorithm_version=method.version,
            settings=method.settings.model_dump(mode="json"),
            tallies=dict(partial.tallies),
            simulated=simulated,
            partials=list(partials),
        )
    )


MAPS = Stage("partials", 1, _map)
MERGES = Stage("partials", 1, _merge)
PRODUCTS = Stage("products", 1, _finish)
