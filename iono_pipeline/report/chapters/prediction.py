"""Prediction errors against the horizon, beside the published bounds."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from iono_pipeline.analyses.prediction import bounds_table
from iono_pipeline.analyses.prediction.growth import growth_rates
from iono_pipeline.analyses.prediction.published import SOUTH_AMERICA, published_bounds
from iono_pipeline.analyses.prediction.settings import PERCENTS
from iono_pipeline.analyses.review.reviewer import review_words
from iono_pipeline.report.chapter import Chapter, Subject
from iono_pipeline.report.chart import BLUE, GREEN, GREY, ORANGE, RED, Axis, Chart, Series
from iono_pipeline.report.histograms import SAMPLES, bound_curves, counts_as_cells
from iono_pipeline.report.tracks import link_notes, window_links

MODEL_TITLES = {
    "hold": "Hold the last value",
    "linear": "Linear fit",
    "linear_raim": "Linear fit, without the largest error",
    "screened": "Screened fit",
    "screened_raim": "Screened fit, without the largest error",
}
HORIZON, ERROR = "Horizon (s)", "Slant prediction error (m)"
_PUBLISHED = {"p99_9_m": ("99.9%", GREEN), "p99_999_m": ("99.999%", ORANGE), "max_m": ("largest", RED)}


def maxima(table: pd.DataFrame) -> Series:
    """Each leads to its window."""
    window = {"horizon_s": table["horizon_s"], "model": table.get("model", "linear")}
    links = window_links(table["max_station"], table["max_satellite"], table["max_time"], **window)
    x, y = table["horizon_s"].to_numpy(), table["max_m"].to_numpy()
    notes = [note + review_words(row) for note, row in zip(link_notes(links), table.itertuples(), strict=True)]
    return Series("Largest", x, y, mark="triangles", colour=RED, notes=notes, tracks=links)


def _published(model: str, source: str) -> Iterator[Series]:
    table = published_bounds(model)
    for column, (label, colour) in _PUBLISHED.items():
        x, y = table["horizon_s"].to_numpy(), table[column].to_numpy()
        yield Series(f"{source} {label}", x, y, mark="thin", colour=colour, dash="dot")


def _draw(subject: Subject) -> Iterator[Chart]:
    product, table = subject.product, bounds_table(subject.product)
    horizons_s = product["horizon_s"].values
    steps_s = np.diff(horizons_s, prepend=0)
    edges_s = np.append(horizons_s - steps_s / 2, horizons_s[-1] + steps_s[-1] / 2)
    for model, own in table.groupby("model", sort=False):
        top_m = max(own["max_m"].max(), 0.01) * 1.06
        denied = f" It makes no prediction in {own['denied_share'].iloc[0]:.1%} of the windows with a fit."
        yield Chart(
            f"prediction-{model}",
            MODEL_TITLES[model],
            Axis(HORIZON, limits=(0, edges_s[-1])),
            Axis(ERROR, limits=(0, top_m)),
            [*bound_curves(own, own["horizon_s"].to_numpy(), PERCENTS), maxima(own), *_published(model, "WAAS")],
            cells=counts_as_cells(product["counts"].sel(model=model).values, edges_s, top_m),
            scale=SAMPLES,
            caption="Dotted: the published bounds of the WAAS storms of 2000 and 2003."
            + denied * (model not in ("hold", "linear")),
        )
    if len(linear := table[table["model"] == "linear"]):
        yield Chart(
            "prediction-equatorial",
            "Linear fit, beside the published equatorial bounds",
            Axis(HORIZON),
            Axis(ERROR, log=True),
            [
                *bound_curves(linear, linear["horizon_s"].to_numpy(), PERCENTS),
                maxima(linear),
                *_published(SOUTH_AMERICA, "Brazil"),
            ],
            caption="Dotted: Brazil on 1 March 2014.",
        )
    growth = growth_rates(table).query("bound == 'p99_9'")
    models = growth["model"].to_numpy(object)
    yield Chart(
        "prediction-growth",
        "Growth of the 99.9% bound",
        Axis("Model"),
        Axis("Growth with the horizon (mm/s)"),
        [
            Series("These data", models, growth["growth_mm_s"].to_numpy(), mark="bars", colour=BLUE),
            Series(
                "WAAS storms of 2000 and 2003", models, growth["published_mm_s"].to_numpy(), mark="bars", colour=GREY
            ),
        ],
        caption="" if growth["supported"].all() else "Some of these rest on too few samples; the table says which.",
    )


CHAPTER = Chapter(
    "prediction",
    "temporal",
    "Prediction error",
    "How far the slant delay strays from a prediction made at the start of the horizon. The screen denies steep "
    "or poor fits, and the RAIM models leave out each station's largest error at each time.",
    _draw,
)
