"""The list of runs, and the comparison of two."""

import re
from collections.abc import Iterator, Sequence
from typing import Annotated

import pandas as pd
from fastapi import APIRouter, Query, Request, Response

from iono_pipeline.analyses.prediction.figures import ERROR, HORIZON
from iono_pipeline.charts.chart import BLUE, GREY, Axis, Chart, Dash, Mark, Series
from iono_pipeline.dashboard.rendering import csv_response, drawn, figure_data, render
from iono_pipeline.dashboard.site import ThisSite
from iono_pipeline.products import summary
from iono_pipeline.products.comparison import Comparison, compare_runs
from iono_pipeline.products.selection import Selection
from iono_pipeline.products.tables import whole_table
from iono_pipeline.report.table_words import CELLS
from iono_pipeline.report.tables import heading, table_cells
from iono_pipeline.store.history import History, LogEntry
from iono_pipeline.vocabulary import MODEL_TITLES, in_sentence

router = APIRouter(include_in_schema=False)
MOST_RUNS, _MOST_ROWS = 50, 300
_CURVES: list[tuple[str, str, Mark]] = [("p99_9_m", "99.9%", "both"), ("max_m", "Largest", "triangles")]
# "all" is also the row of all stations.
_KEY_WORDS = {key: words for cells in CELLS.values() for key, words in cells.items()} | {"all": "All"}
_SIDES: dict[str, tuple[str, Dash]] = {"before": (GREY, "dash"), "after": (BLUE, "solid")}


def earlier_run(history: History, log: Sequence[LogEntry], run: str) -> str | None:
    """The run of the same event before this one; for a part, the run that its whole event then had."""
    manifest = history.manifest(run)
    event, runs = manifest.part.of if manifest.part else manifest.event, [entry.run for entry in log]
    older = log[runs.index(run) :] if run in runs else ()
    return next((one.run for one in older if one.event == event and one.run != run and one.state != "failed"), None)


def _curves(name: str, title: str, tables: Sequence[pd.DataFrame], column: str, x: Axis, y: Axis) -> Chart:
    series = [
        Series(
            f"{label}, {side}", table[column].to_numpy(), table[bound].to_numpy(), mark=mark, colour=colour, dash=dash
        )
        for table, (side, (colour, dash)) in zip(tables, _SIDES.items(), strict=True)
        for bound, label, mark in _CURVES
    ]
    return Chart(name, title, x, y, series)


def _charts(runs: Sequence[Selection], comparison: Comparison) -> Iterator[Chart]:
    """Only what has changed."""
    changed = {(table, row.partition(",")[0]) for table, row in comparison.bounds[["table", "row"]].to_numpy()}
    if models := [model for model in MODEL_TITLES if ("bounds", model) in changed]:
        tables = [whole_table(run, "bounds") for run in runs]
        for model in models:
            own = [table[table["model"] == model] for table in tables]
            yield _curves(model, MODEL_TITLES[model], own, "horizon_s", Axis(HORIZON), Axis(ERROR))
    if ("decorrelation", "all") in changed:
        own = [whole_table(run, "decorrelation").query("pairs == 'all'") for run in runs]
        x, y = Axis("Far end of the distance bin (km)"), Axis("Difference of vertical delay (m)")
        yield _curves("decorrelation", "Decorrelation of all pairs", own, "distance_to_km", x, y)


@router.get("/runs")
def runs_page(
    request: Request,
    site: ThisSite,
    before: str = "",
    after: str = "",
    data: str = "",
    most: Annotated[int, Query(ge=1)] = MOST_RUNS,
) -> Response:
    log = site.history.log(most)
    kept = list({entry.run: entry for entry in reversed(log) if entry.state != "removed"}.values())
    kept.sort(key=lambda entry: entry.time, reverse=True)
    earlier = {entry.run: earlier_run(site.history, log, entry.run) for entry in kept}
    values = {
        "log": kept,
        "earlier": earlier,
        "before": before,
        "after": after,
        "more": 2 * most if len(site.history.numbers()) > most else None,
    }
    if not (before and after):
        return render(request, "runs.html", comparison=None, **values)
    runs = [site.run(before), site.run(after)]
    comparison, simulated = compare_runs(*runs), any(run.view.simulated for run in runs)
    if data == "bounds":
        return csv_response(iter([comparison.bounds.assign(simulated=simulated)]), "comparison")
    if data:
        return figure_data(_charts(runs, comparison), data, simulated)
    bounds = comparison.bounds.groupby("table", sort=False)
    return render(
        request,
        "runs.html",
        comparison=comparison,
        simulated=summary.SIMULATED * simulated,
        differences={
            name: table_cells(getattr(comparison, name), _MOST_ROWS) for name in ("settings", "inputs", "station_days")
        },
        bounds={
            name: table_cells(_in_words(_counts_whole(own.drop(columns="table"))), _MOST_ROWS) for name, own in bounds
        },
        figures=drawn(_charts(runs, comparison)),
        **values,
    )


def _in_words(changes: pd.DataFrame) -> pd.DataFrame:
    """The API names a changed number by keys, such as the row "screened, horizon_s 5" and the column "p99_9_m"."""
    rows = [", ".join(map(_key_in_words, row.split(", "))) for row in changes["row"]]
    return changes.assign(row=rows, column=changes["column"].map(heading))


def _key_in_words(key: str) -> str:
    if numbered := re.fullmatch(r"([a-z_]+) ([-+.\de]+|nan)", key):
        name, _, unit = heading(numbered[1]).removesuffix(")").partition(" (")
        return f"{in_sentence(name)} {numbered[2]} {unit}".rstrip()
    return _KEY_WORDS.get(key, key.replace("_", " "))


def _counts_whole(table: pd.DataFrame) -> pd.DataFrame:
    """Counts and bounds share a column, and only the bounds have decimals."""
    counts = table["column"].isin(["samples", "unbounded"])
    cells = {
        side: [int(x) if whole and x == x else x for x, whole in zip(table[side], counts, strict=True)]
        for side in _SIDES
    }
    return table.assign(**{side: pd.Series(own, table.index, object) for side, own in cells.items()})
