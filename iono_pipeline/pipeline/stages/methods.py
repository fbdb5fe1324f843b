"""Which analyses a view gets, with which settings, and with which tables of other analyses."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from iono_pipeline.analyses import ANALYSES, STRATA
from iono_pipeline.analyses.core.shape import Loan
from iono_pipeline.catalog.storms import days_of_the_same_storms
from iono_pipeline.errors import MissingProductError
from iono_pipeline.gnss.time import day_number, iso_day
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.products.method import Method
from iono_pipeline.store.days import read_day
from iono_pipeline.store.history import History
from iono_pipeline.store.manifest import NOT_ASKED, View


@dataclass(frozen=True)
class Choice:
    """The methods to apply, and the reason for each analysis that is left out."""

    methods: Sequence[Method]
    reasons: Mapping[str, str]


def asked_methods(settings: Settings, only: Collection[str]) -> list[Method]:
    return [
        Method.of_settings(analysis, settings, STRATA in only) for name, analysis in ANALYSES.items() if name in only
    ]


def choose_methods(
    history: History, view: View, before: View, settings: Settings, only: Collection[str], is_global: bool
) -> Choice:
    """The analyses that are asked for, and those of the view `before` that can be kept.

    One that is kept has the settings that it had, except those that it takes from one that is asked for. If the
    samples have changed, an event loses it. The global view then makes it anew because other events asked for it,
    unless it is one of the costly ones.
    """
    asked = {method.name: method for method in asked_methods(settings, only)}
    same_samples = (before.days, before.exclusions) == (view.days, view.exclusions)
    methods, reasons = [], {}
    for name, analysis in ANALYSES.items():
        if is_global and not analysis.pooled:
            reasons[name] = f"it is never made for all events together; choose an event that was run with --only {name}"
        elif name in asked:
            methods.append(asked[name])
        elif name in before.products and (same_samples or (is_global and not analysis.opt_in)):
            (attributes,) = history.units.attributes([before.products[name]])
            if attributes is None:  # only the product knew its settings
                reasons[name] = f"its stored result was damaged; run again with --only {name}"
                continue
            methods.append(_with_asked_settings(Method.of_product(attributes), settings, only))
        elif analysis.opt_in:
            reasons[name] = f"{analysis.opt_in}, so it runs only with --only {name} or --only all"
        else:
            reasons[name] = NOT_ASKED
    return Choice(methods, reasons)


def _with_asked_settings(kept: Method, settings: Settings, only: Collection[str]) -> Method:
    """A kept method, with this run's settings for each analysis that it uses and that is asked for."""
    sections = []
    for name, earlier in zip((kept.name, *kept.analysis.uses), kept.sections, strict=True):
        sections.append(getattr(settings, name) if name in only else earlier)
    return replace(kept, sections=tuple(sections))


def needed_tables(method: Method) -> Mapping[str, Loan]:
    return method.analysis.borrows(*method.sections)


def in_rounds(methods: Sequence[Method]) -> Iterator[list[Method]]:
    """A method comes in a later round than any whose table it needs."""
    waiting = {method.name: method for method in methods}
    while waiting:
        ready = [
            method
            for method in waiting.values()
            if all(table.event or table.analysis not in waiting for table in needed_tables(method).values())
        ]
        for method in ready:
            del waiting[method.name]
        yield ready


def with_tables(history: History, view: View, method: Method) -> Method:
    """The method with the tables that it needs. Raises MissingProductError if one is not to be had."""
    return replace(
        method, borrowed={name: _table(history, view, table) for name, table in needed_tables(method).items()}
    )


def _table(history: History, view: View, wanted: Loan) -> dict[str, Any]:
    source, whose = view, ""
    if wanted.event:
        manifest = history.standing(wanted.event)[1]
        source, whose = manifest.view if manifest else View(), f" of the event '{wanted.event}'"
    if wanted.analysis not in source.products:
        raise MissingProductError(f"it needs the analysis '{wanted.analysis}'{whose}")
    product = history.units.read(source.products[wanted.analysis]).dataset()
    table = ANALYSES[wanted.analysis].tables[wanted.table](product)
    if wanted.counted and not table[wanted.counted].any():
        raise MissingProductError(f"the {wanted.table} table that it is to use has no {wanted.counted}")
    found = {
        "rows": {column: values.tolist() for column, values in table.items()},
        "days": sorted(source.days),
        "simulated": source.simulated,
    }
    if wanted.event:
        found["storm_days"] = _storm_days(history, source, view)
    return found


def _storm_days(history: History, source: View, view: View) -> list[str]:
    """The days that may belong to a storm of the `source`."""
    records = view.days | source.days

    def kind_of(day: int) -> str:
        return read_day(history.units, records[iso_day(day)]).kind if iso_day(day) in records else "unknown"

    return [iso_day(day) for day in days_of_the_same_storms(map(day_number, source.days), kind_of)]
