"""Smoothed errors on an approach against the budgets, and the geometry behind them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from iono_pipeline.analyses.approach import APPROACH, SKY_STEP_DEG, approach_table
from iono_pipeline.analyses.core.chapter import Chapter, Subject
from iono_pipeline.analyses.core.listing import as_table
from iono_pipeline.charts.chart import BLACK, BLUE, GREY, ORANGE, RED, Axis, Cells, Chart, Dash, Scale, Series
from iono_pipeline.gbas.smoothing import BUDGETS_M

_CONSTANTS = {"equal": BLUE, "unequal": ORANGE}
_MODELS: dict[str, Dash] = {"filter": "solid", "equation": "dash"}
_SOURCES = {"station_pair": "gradients between nearby stations", "time_step": "apparent gradients along tracks"}
_WORDS = {
    f"{model.capitalize()}, {constants}": f"{title}, {constants} time constants"
    for model, title in (("filter", "Filters"), ("equation", "Steady state"))
    for constants in _CONSTANTS
}


def _budgets(gradients: str, table: pd.DataFrame) -> Chart:
    series = [
        Series(
            f"{model.capitalize()}, {constants}",
            rows["height_m"].to_numpy(),
            1e3 * rows["overbound_sigma_m"].to_numpy(),
            mark="both",
            colour=_CONSTANTS[constants],
            dash=_MODELS[model],
        )
        for (constants, model), rows in table.sort_values("height_m").groupby(["time_constants", "model"])
    ]
    judged = BUDGETS_M if gradients == "station_pair" else {}
    for (category, budgets), colour in zip(judged.items(), (BLACK, RED), strict=False):
        heights_m, sigmas_m = np.array([*budgets.items()]).T
        name = f"Budget, Category {category}"
        series.append(Series(name, heights_m, 1e3 * sigmas_m, mark="both", colour=colour, dash="dot", reference=True))
    caption = "The time constants are those of the airborne and the ground filter."
    if not judged:
        caption += " No budget is drawn, because an apparent gradient mixes in the ionosphere's own motion."
    return Chart(
        f"approach-{gradients}",
        f"Approach error, flown through the {_SOURCES[gradients]}",
        Axis("Height (m)"),
        Axis("Overbounding sigma, vertical (mm)", log=True),
        series,
        caption=caption,
        words=_WORDS,
    )


def _profile(table: pd.DataFrame, settings: dict[str, float]) -> Chart:
    series = []
    for constants, rows in table.groupby("time_constants"):
        x = rows["distance_km"].to_numpy()
        series += [
            Series(
                f"{model.capitalize()}, {constants}",
                x,
                1e3 * rows[f"{model}_m"].to_numpy(),
                colour=_CONSTANTS[constants],
                dash=dash,
            )
            for model, dash in _MODELS.items()
        ]
    return Chart(
        "approach-profile",
        "One simulated approach: {example_gradient_mm_km:g} mm/km and {example_rate_mm_s:g} mm/s".format(**settings),
        Axis("Distance from the ground station (km)"),
        Axis("Differential vertical delay (mm)"),
        [*series, Series("Without smoothing", x, 1e3 * rows["unsmoothed_m"].to_numpy(), colour=GREY, dash="dot")],
        words=_WORDS,
    )


def _sky(table: pd.DataFrame, column: str, title: str, label: str) -> Chart:
    grid = table.pivot(index="elevation_deg", columns="azimuth_deg", values=column)
    edges = [np.append(axis, axis[-1] + SKY_STEP_DEG) - SKY_STEP_DEG / 2 for axis in (grid.columns, grid.index)]
    x, y = Axis("Azimuth from the baseline (°)", limits=(0, 180)), Axis("Elevation (°)", limits=(5, 90))
    return Chart(
        f"approach-{column}", title, x, y, cells=Cells(edges[0], edges[1], grid.to_numpy(), True), scale=Scale(label)
    )


def geometry_charts(profile: pd.DataFrame, sky: pd.DataFrame, settings: dict[str, float]) -> list[Chart]:
    """The figures that no measurement changes. The manual shows them."""
    return [
        _profile(profile, settings),
        _sky(sky, "spacing", "Distance between the two pierce points", "Share of the baseline"),
        _sky(sky, "geometry_factor", "Geometry factor", "Slant error over gradient times baseline"),
    ]


def _draw(subject: Subject) -> Iterator[Chart]:
    product = subject.product
    flown = dict(list(approach_table(product).groupby("gradients")))
    for gradients, rows in flown.items():
        yield replace(_budgets(gradients, rows), data_only=gradients == "time_step" and "station_pair" in flown)
    for chart in geometry_charts(as_table(product, "profile"), as_table(product, "sky"), product.attrs["settings"]):
        yield replace(chart, data_only=True)


CHAPTER = Chapter(
    APPROACH.name,
    "local-area",
    "Local-area approach",
    "What is left of the delay when an aircraft subtracts a ground station's correction and both smooth their code "
    "with the carrier. The errors are vertical, as the budgets are.",
    _draw,
)
