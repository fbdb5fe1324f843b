"""The parts of a page that the report and the dashboard share."""

from typing import Any

import pandas as pd

from iono_pipeline.analyses import ANALYSES
from iono_pipeline.analyses.core.chapter import Chapter, Subject
from iono_pipeline.products.selection import Selection
from iono_pipeline.products.tables import whole_table
from iono_pipeline.report.interactive import plotly_figure
from iono_pipeline.report.tables import table_cells

_QUALITY = [
    "day",
    "receiver",
    "station",
    "samples_read",
    "samples_kept",
    "samples_voted",
    "slips",
    "code_noise_m",
    "fault",
]


def chapter_section(chapter: Chapter, subject: Subject, most_rows: int, most_frames: int) -> dict[str, Any]:
    analysis, product = ANALYSES[chapter.analysis], subject.product
    return {
        "about": chapter,
        "findings": analysis.headline(product),
        "figures": [(chart, plotly_figure(chart, most_frames)) for chart in chapter.charts(subject)],
        "tables": {
            name: table_cells(_at(make(product), subject.horizon_s), most_rows)
            for name, make in analysis.tables.items()
        },
        "tallies": {name: count for name, count in product.attrs["tallies"].items() if count},
    }


def _at(table: pd.DataFrame, horizon_s: float | None) -> pd.DataFrame:
    return table[table["horizon_s"] == horizon_s] if horizon_s and "horizon_s" in table else table


def beyond_supertruth(selection: Selection, most_rows: int) -> dict[str, dict[str, Any]]:
    """The cells of the tables of changes that the supertruth lacks."""
    return {name: table_cells(whole_table(selection, name), most_rows) for name in ("unseen", "rejected")}


def quality_table(selection: Selection) -> pd.DataFrame:
    """The main columns, with bad receivers first."""
    quality = whole_table(selection, "quality").reindex(columns=_QUALITY)
    return quality.sort_values("fault", key=lambda fault: fault == "", kind="stable")
