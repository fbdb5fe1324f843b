"""Prediction errors against the horizon, beside the published bounds."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from iono_pipeline.analyses.core.chapter import Chapter, Subject
from iono_pipeline.analyses.core.figures import SAMPLES, bound_curves, counts_as_cells
from iono_pipeline.analyses.prediction.analysis import bounds_table
from iono_pipeline.analyses.prediction.growth import growth_rates
from iono_pipeline.analyses.prediction.published import SOUTH_AMERICA, shared_bounds
from iono_pipeline.analyses.prediction.settings import PERCENTS
from iono_pipeline.analyses.review.reviewer import review_words
from iono_pipeline.charts.chart import BLUE, GREEN, GREY, ORANGE, RED, Axis, Chart, Mark, Series
from iono_pipeline.charts.links import link_notes, window_links
from iono_pipeline.vocabulary import MODEL_TITLES

HORIZON, ERROR = "Horizon (s)", "Slant prediction error (m)"
_PUBLISHED = {"p99_9_m": ("99.9%", GREEN), "p99_999_m": ("99.999%", ORANGE), "max_m": ("largest", RED)}


def maxima(table: pd.DataFrame) -> Series:
    """The maxima of a table, as points that each link to their window."""
    window = {"horizon_s": table["horizon_s"], "model": table.get("model", "linear")}
    links = window_links(table["max_station"], table["max_satellite"], table["max_time"], **window)
    x, y = table["horizon_s"].to_numpy(), table["max_m"].to_numpy()
    notes = [note + review_words(row) for note, row in zip(link_notes(links), table.itertuples(), strict=True)]
    return Series("Largest", x, y, mark="triangles", colour=RED, notes=notes, tracks=links)


def _envelope(table: pd.DataFrame) -> Series:
    """It holds each maximum until a longer horizon has a larger one."""
    x, y = table["horizon_s"].to_numpy(), table["envelope_m"].to_numpy()
    return Series("Envelope of the largest", np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1], mark="thin", colour=RED)


def _mixed_stations(table: pd.DataFrame) -> str:
    """A sentence for a caption, if the horizons differ in their stations."""
    if table["stations"].nunique() < 2:
        return ""
    fewest, most = table["stations"].min(), table["stations"].max()
    return f" The horizons have {fewest} to {most} stations, so read the largest error from the envelope."


def _published(model: str, source: str, horizons_s: pd.Series) -> Iterator[Series]:
    table = shared_bounds(model, horizons_s)
    if table.empty:
        return
    mark: Mark = "thin" if len(table) > 1 else "crosses"
    for column, (label, colour) in _PUBLISHED.items():
        x, y = table["horizon_s"].to_numpy(), table[column].to_numpy()
        yield Series(f"{source} {label}", x, y, mark=mark, colour=colour, dash="dot")


def _draw(subject: Subject) -> Iterator[Chart]:
    product, table = subject.product, bounds_table(subject.product)
    horizons_s = product["horizon_s"].values
    steps_s = np.diff(horizons_s, prepend=0)
    edges_s = np.append(horizons_s - steps_s / 2, horizons_s[-1] + steps_s[-1] / 2)
    for model, model_rows in table.groupby("model", sort=False):
        top_m = max(model_rows["max_m"].max(), 0.01) * 1.06
        denied = f" It makes no prediction in {model_rows['denied_share'].iloc[0]:.1%} of the windows with a fit."
        yield Chart(
            f"prediction-{model}",
            MODEL_TITLES[model],
            Axis(HORIZON, limits=(0, edges_s[-1])),
            Axis(ERROR, limits=(0, top_m)),
            [
                *bound_curves(model_rows, model_rows["horizon_s"].to_numpy(), PERCENTS),
                _envelope(model_rows),
                maxima(model_rows),
                *_published(model, "WAAS", model_rows["horizon_s"]),
            ],
            cells=counts_as_cells(product["counts"].sel(model=model).values, edges_s, top_m),
            scale=SAMPLES,
            caption="Dotted: the published bounds of the WAAS storms of 2000 and 2003, at the horizons that they share."
            + ("" if model in ("hold", "linear") else denied)
            + _mixed_stations(model_rows),
        )
    if len(linear := table[table["model"] == "linear"]):
        yield Chart(
            "prediction-equatorial",
            "Linear fit, beside the published equatorial bounds",
            Axis(HORIZON),
            Axis(ERROR, log=True),
            [
                *bound_curves(linear, linear["horizon_s"].to_numpy(), PERCENTS),
                _envelope(linear),
                maxima(linear),
                *_published(SOUTH_AMERICA, "Brazil", linear["horizon_s"]),
            ],
            caption="Dotted: Brazil on 1 March 2014, at the horizons that it shares.",
        )
    growth = growth_rates(table).query("bound == 'p99_9'")
    models = growth["model"].to_numpy(object)
    caption = "Both are over the horizons that they share."
    growth_mm_s = growth["compared_mm_s"]
    if growth_mm_s.isna().all():
        caption, growth_mm_s = "The published tables have none of these horizons.", growth["growth_mm_s"]
    if not growth["supported"].all():
        caption += " Some of these rest on too few samples; the table says which."
    yield Chart(
        "prediction-growth",
        "Growth of the 99.9% bound",
        Axis("Model"),
        Axis("Growth with the horizon (mm/s)"),
        [
            Series("These data", models, growth_mm_s.to_numpy(), mark="bars", colour=BLUE),
            Series(
                "WAAS storms of 2000 and 2003", models, growth["published_mm_s"].to_numpy(), mark="bars", colour=GREY
            ),
        ],
        caption=caption,
    )


CHAPTER = Chapter(
    "prediction",
    "temporal",
    "Prediction error",
    "How far the slant delay strays from a prediction made at the start of the horizon. The screen denies steep "
    "or poor fits, and the RAIM models leave out each station's largest error at each time.",
    _draw,
)
