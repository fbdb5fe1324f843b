"""Which products a view gets: those asked for, and those that it had before."""

from collections.abc import Collection
from dataclasses import replace

from iono_pipeline.analyses import ANALYSES, STRATA
from iono_pipeline.analyses.core.shape import Loan
from iono_pipeline.catalog.storms import days_of_the_same_storms
from iono_pipeline.errors import MissingProductError
from iono_pipeline.gnss.time import day_number, iso_day
from iono_pipeline.pipeline.executor import Executor
from iono_pipeline.pipeline.reduction import reduce_analyses
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.products.method import Method
from iono_pipeline.store.days import read_day
from iono_pipeline.store.history import History
from iono_pipeline.store.manifest import NOT_ASKED, View


def add_products(
    history: History,
    executor: Executor,
    view: View,
    settings: Settings,
    only: Collection[str],
    before: View,
    kept: Collection[str] | None,
) -> None:
    """Fill in `products` and `skipped`. `kept` is None for an event.

    An analysis that is not asked for stays as it was `before`, with the settings that it had, except those that it
    takes from one that is. If the samples have changed, an event loses it. The global view then makes it anew because
    other events asked for it, unless it is one of the costly ones.
    """
    same = (before.days, before.exclusions) == (view.days, view.exclusions)
    waiting, reasons = [], {}
    for name, analysis in ANALYSES.items():
        if kept is not None and not analysis.pooled:
            reasons[name] = f"it never enters the global product; choose an event that was run with --only {name}"
        elif name in only:
            waiting.append(Method.of_settings(analysis, settings, STRATA in only))
        elif name in before.products and (same or (kept is not None and not analysis.opt_in)):
            method = Method.of_product(executor.units.read(before.products[name], ()).attributes)
            used = zip((name, *analysis.uses), method.sections, strict=True)
            sections = tuple(getattr(settings, one) if one in only else own for one, own in used)
            waiting.append(replace(method, sections=sections))
        elif analysis.opt_in:
            reasons[name] = f"{analysis.opt_in}, so it runs only with --only {name} or --only all"
        else:
            reasons[name] = NOT_ASKED
    while waiting:
        names = {method.name for method in waiting}
        wave = [one for one in waiting if all(x.event or x.analysis not in names for x in _loans(one).values())]
        waiting, ready = [method for method in waiting if method not in wave], []
        for method in wave:
            try:
                ready.append(with_loans(history, view, method))
            except MissingProductError as error:
                reasons[method.name] = str(error)
        view.products |= reduce_analyses(executor, ready, view, kept)
    view.products = {name: view.products[name] for name in ANALYSES if name in view.products}
    view.skipped = {
        name: reasons.get(name, f"it needs {one.needs}") for name, one in ANALYSES.items() if name not in view.products
    }


def _loans(method: Method) -> dict[str, Loan]:
    return dict(method.analysis.borrows(*method.sections))


def with_loans(history: History, view: View, method: Method) -> Method:
    """Raises MissingProductError if a lender has no such product."""
    borrowed: dict[str, dict[str, object]] = {}
    for name, loan in _loans(method).items():
        manifest = history.standing(loan.event)[1] if loan.event else None
        lender = manifest.view if manifest else View() if loan.event else view
        if loan.analysis not in lender.products:
            raise MissingProductError(
                f"it needs the {loan.analysis} product" + f" of the event '{loan.event}'" * bool(loan.event)
            )
        table = ANALYSES[loan.analysis].tables[loan.table](history.units.read(lender.products[loan.analysis]).dataset())
        if loan.counted and not table[loan.counted].any():
            raise MissingProductError(f"the {loan.table} table that it is to use has no {loan.counted}")
        borrowed[name] = {
            "rows": {column: own.tolist() for column, own in table.items()},
            "days": sorted(lender.days),
            "simulated": lender.simulated,
        }
        if loan.event:
            borrowed[name]["storm_days"] = _storm_days(history, lender, view)
    return replace(method, borrowed=borrowed)


def _storm_days(history: History, lender: View, borrower: View) -> list[str]:
    """The days that may belong to a storm of the lender."""
    records = borrower.days | lender.days

    def kind_of(day: int) -> str:
        return read_day(history.units, records[iso_day(day)]).kind if iso_day(day) in records else "unknown"

    return [iso_day(day) for day in days_of_the_same_storms(map(day_number, lender.days), kind_of)]
