"""Finishing each analysis: from the merge of all its days to its product."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, replace

import xarray as xr

from iono_pipeline.analyses.core.strata import stratum_order
from iono_pipeline.catalog.exclusions import Exclusion
from iono_pipeline.pipeline.engine.executor import Executor
from iono_pipeline.pipeline.engine.work import Stage, Stored
from iono_pipeline.pipeline.stages.merges import Merges, merge_trees
from iono_pipeline.products.method import Method
from iono_pipeline.products.partials import RESAMPLES_EVENTS, event_blocks, read_partial, read_with_strata
from iono_pipeline.products.review import StoreReviewer
from iono_pipeline.store.manifest import View
from iono_pipeline.store.units import Units


@dataclass(frozen=True)
class Products:
    """`made` gives the unit of each analysis in which any sample counted. `units` are all that these rest on."""

    made: Mapping[str, str]
    units: Sequence[str]


def make_products(
    executor: Executor, methods: Sequence[Method], merges: Merges, view: View, trusted: Set[str]
) -> Products:
    trees = merge_trees(executor, {method.name: merges[method.name] for method in methods}, trusted)
    exclusions = [Exclusion(**interval) for interval in view.exclusions]
    works = {}
    for method in methods:
        tree = trees.get(method.name)
        if tree and not executor.units.read(tree.total, ()).attributes["empty"]:
            days = merges[method.name]
            works[method.name] = _PRODUCTS.work(method, tree.total, view.simulated, days, exclusions, view.days)
    executor.run(list(works.values()))
    made = {name: work.unit for name, work in works.items()}
    partials = [unit for name, tree in trees.items() for unit in (*merges[name].values(), *tree.units)]
    return Products(made, [*partials, *made.values()])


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
        exclusions=[interval.model_dump(mode="json") for interval in exclusions],
        strata=sorted(partial.strata, key=stratum_order),
        partials=[total],
        days=dict(days),
        **{RESAMPLES_EVENTS: True},
    )


_PRODUCTS = Stage("products", 4, _finish, Stored)
