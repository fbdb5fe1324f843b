"""The distributions of gradients, their steepest cases, and the fronts."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from iono_pipeline.analyses.core.chapter import Chapter, Subject
from iono_pipeline.analyses.core.figures import SHARE_BEYOND, exceedance
from iono_pipeline.analyses.core.listing import as_table
from iono_pipeline.analyses.gradients import GRADIENTS, gradients_table
from iono_pipeline.analyses.gradients.methods import SIGMA_VIG
from iono_pipeline.analyses.gradients.tables import threat_space_table
from iono_pipeline.analyses.gradients.threat_space import threat_space_charts
from iono_pipeline.analyses.review.reviewer import verdict_words
from iono_pipeline.charts.chart import BLUE, COLOURS, DASHES, ORANGE, SLATE, Axis, Chart, Mark, Series
from iono_pipeline.charts.links import link_notes, window_links
from iono_pipeline.stats.tails import Mixture

_METHODS = {
    "station_pair": "Station pairs",
    "station_pair_change": "Station pairs, change in a step",
    "time_step": "Time steps, apparent",
    "station_pair_slant": "Station pairs, slant",
    "station_pair_least": "Station pairs, less 3 sigmas",
    "sigma_vig": "Station pairs, free of levels",
}
_MARKS: tuple[Mark, ...] = ("points", "crosses", "triangles", "rings")
_EITHER = "Gradient, vertical unless named slant (mm/km)"
_GRADIENT = "Vertical gradient (mm/km)"


def _tails(subject: Subject) -> Chart:
    product, series = subject.product, []
    for row in gradients_table(product).query("max_mm_km > 0").itertuples():
        place = list(_METHODS).index(row.method)
        value, share = exceedance(product["counts"].values[product["method"].values == row.method][0])
        series.append(
            Series(_METHODS[row.method], value, share, colour=COLOURS[place], dash=DASHES[place % len(DASHES)])
        )
        if row.method == SIGMA_VIG:
            sigma, x = row.overbound_sigma_mm_km, np.linspace(0, min(row.max_mm_km, 5 * row.overbound_sigma_mm_km), 60)
            covered = Mixture(np.ones(1), np.array([sigma])).exceedance(x)
            series.append(Series(f"Their overbound, sigma_vig {sigma:.1f} mm/km", x, covered, colour=SLATE))
    words = {line.name: line.name.replace("sigma_vig", "sigma") for line in series}
    return Chart("gradients-tails", "Gradients by method", Axis(_EITHER), SHARE_BEYOND, series, words=words)


def _verdict(row: object) -> str:
    """What follows a case in a note. An earlier release's have no verdict."""
    verdict = getattr(row, "verdict", "")
    return f"; {verdict_words(verdict)}" if verdict else ""


def _worst(table: pd.DataFrame) -> Chart:
    series = []
    for method, rows in table.groupby("method"):
        others = {"other_station": rows["other_station"], "other_satellite": rows["satellite"]}
        links = window_links(rows["station"], rows["satellite"], rows["time"], **others)
        notes = [
            f"{note}, sigma {row.sigma_mm_km:.1f} mm/km{_verdict(row)}"
            for note, row in zip(link_notes(links), rows.itertuples(), strict=True)
        ]
        x, y, place = rows["elevation_deg"].to_numpy(), rows["gradient_mm_km"].to_numpy(), list(_METHODS).index(method)
        series.append(
            Series(_METHODS[method], x, y, mark=_MARKS[place], colour=COLOURS[place], notes=notes, tracks=links)
        )
    caption = f"Listed as anomalies: {table['anomaly'].sum()} of these {len(table)}."
    return Chart(
        "gradients-worst",
        "The steepest gradient cases",
        Axis("Elevation (°)", limits=(0, 90)),
        Axis(_EITHER),
        series,
        caption=caption,
    )


def _fronts(table: pd.DataFrame) -> Chart:
    links, x = window_links(table["station"], table["satellite"], table["time"]), table["speed_m_s"].to_numpy()
    return Chart(
        "gradients-fronts",
        "Fronts that three or more stations saw",
        Axis("Speed of the front (m/s)"),
        Axis(_GRADIENT),
        [
            Series(
                name,
                x,
                table[column].to_numpy(),
                mark=_MARKS[mark],
                colour=colour,
                notes=link_notes(links),
                tracks=links,
            )
            for name, column, mark, colour in (
                ("Apparent, as if it stood still", "apparent_mm_km", 1, ORANGE),
                ("Corrected for its motion", "gradient_mm_km", 0, BLUE),
            )
        ],
    )


def _draw(subject: Subject) -> Iterator[Chart]:
    if len(space := threat_space_table(subject.product)):
        yield from threat_space_charts(space, subject.product)
    if len(gradients_table(subject.product)):
        yield _tails(subject)
    for name, chart in (("worst", _worst), ("fronts", _fronts)):
        if len(table := as_table(subject.product, name)):
            yield chart(table)


CHAPTER = Chapter(
    GRADIENTS.name,
    "spatial",
    "Gradients",
    "The slope of the delay over tens of kilometres. Between two stations, what stays steady on a satellite is taken "
    "off as calibration. Time steps along one track are only apparent gradients, since they mix in the ionosphere's "
    "own motion.",
    _draw,
)
