"""Prediction errors against the horizon, beside the published bounds."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.chapter import Chapter, Subject
from iono_pipeline.analyses.core.figures import SAMPLES, bound_curves, counts_as_cells
from iono_pipeline.analyses.prediction.analysis import bounds_table
from iono_pipeline.analyses.prediction.growth import growth_rates
from iono_pipeline.analyses.prediction.published import SOUTH_AMERICA, shared_bounds
from iono_pipeline.analyses.prediction.settings import PERCENTS
from iono_pipeline.analyses.review.reviewer import review_words
from iono_pipeline.charts.chart import BLUE, GREEN, GREY, ORANGE, RED, Axis, Chart, Mark, Series
from iono_pipeline.charts.links import link_notes, window_links
from iono_pipeline.vocabulary import MODEL_TITLES, in_sentence

HORIZON, ERROR = "Horizon (s)", "Slant prediction error (m)"
_LEAST_M = 0.0005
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
    mark: Mark = "line" if len(table) > 1 else "crosses"
    for column, (label, colour) in _PUBLISHED.items():
        x, y = table["horizon_s"].to_numpy(), table[column].to_numpy()
        yield Series(f"{source} {label}", x, y, mark=mark, colour=colour, dash="dot", reference=True)


def _measured(table: pd.DataFrame) -> list[Series]:
    return [*bound_curves(table, table["horizon_s"].to_numpy(), PERCENTS), _envelope(table), maxima(table)]


def _model_chart(product: xr.Dataset, model: str, table: pd.DataFrame) -> Chart:
    """The axis is logarithmic, since a quiet day's errors are a small part of the published ones."""
    horizons_s = product["horizon_s"].values
    steps_s = np.diff(horizons_s, prepend=0)
    edges_s = np.append(horizons_s - steps_s / 2, horizons_s[-1] + steps_s[-1] / 2)
    published = list(_published(model, "WAAS", table["horizon_s"]))
    drawn_m = np.concatenate([table["p95_m"], table["max_m"], *(series.y for series in published)])
    bottom_m, top_m = max(np.nanmin(drawn_m) / 2, _LEAST_M), 1.3 * max(np.nanmax(drawn_m), 10 * _LEAST_M)
    caption = "The lowest row of shading holds all smaller errors too."
    if published:
        caption = f"WAAS marks the published bounds of the storms of 2000 and 2003. {caption}"
    if model not in ("hold", "linear"):
        first = table.iloc[0]
        caption += (
            f" At {first.horizon_s:g} s it makes no prediction in {first.denied_share:.1%} of the fitted windows."
        )
    return Chart(
        f"prediction-{model}",
        f"Prediction error: {in_sentence(MODEL_TITLES[model])}",
        Axis(HORIZON, limits=(0, edges_s[-1])),
        Axis(ERROR, log=True, limits=(bottom_m, top_m)),
        [*_measured(table), *published],
        cells=counts_as_cells(product["counts"].sel(model=model).values, edges_s, top_m, bottom_m),
        scale=SAMPLES,
        caption=caption + _mixed_stations(table),
    )


def _equatorial(linear: pd.DataFrame) -> Chart:
    published = list(_published(SOUTH_AMERICA, "Brazil", linear["horizon_s"]))
    return Chart(
        "prediction-equatorial",
        "Error of the linear fit, beside the published equatorial bounds",
        Axis(HORIZON),
        Axis(ERROR, log=True),
        [*_measured(linear), *published],
        caption="Brazil marks the published bounds of 1 March 2014.",
        data_only=not published,
    )


def _growth(table: pd.DataFrame) -> Chart:
    growth = growth_rates(table).query("bound == 'p99_9'")
    models, published_mm_s = growth["model"].to_numpy(object), growth["published_mm_s"].to_numpy()
    caption = "Both are over the horizons that they share."
    growth_mm_s = growth["compared_mm_s"]
    if growth_mm_s.isna().all():
        caption, growth_mm_s = "The published tables have none of these horizons.", growth["growth_mm_s"]
    if not growth["supported"].all():
        caption += " Some of these rest on too few samples; the table says which."
    return Chart(
        "prediction-growth",
        "Growth of the 99.9% bound of the prediction error",
        Axis("Model"),
        Axis("Growth with the horizon (mm/s)"),
        [
            Series("These data", models, growth_mm_s.to_numpy(), mark="bars", colour=BLUE),
            Series("WAAS storms of 2000 and 2003", models, published_mm_s, mark="bars", colour=GREY, reference=True),
        ],
        caption=caption,
        words=MODEL_TITLES,
    )


def _draw(subject: Subject) -> Iterator[Chart]:
    table = bounds_table(subject.product)
    for model, rows in table.groupby("model", sort=False):
        yield _model_chart(subject.product, model, rows)
    if len(linear := table[table["model"] == "linear"]):
        yield _equatorial(linear)
    yield _growth(table)


CHAPTER = Chapter(
    "prediction",
    "temporal",
    "Prediction error",
    "How far the slant delay strays from a prediction, by the time since the prediction was made (the horizon). A "
    "screened fit makes no prediction from a steep or poor fit. With the worst satellite removed, each station's "
    "largest error at each time is left out, as a receiver's own integrity check (RAIM) might do.",
    _draw,
)
