"""What each further screen leaves, and what it costs."""

from collections.abc import Iterator

import numpy as np

from iono_pipeline.analyses.core.chapter import Chapter, Subject
from iono_pipeline.analyses.core.figures import bound_curves
from iono_pipeline.analyses.prediction.analysis import nearest_horizon_s
from iono_pipeline.analyses.prediction.figures import ERROR, HORIZON, maxima
from iono_pipeline.analyses.prediction.settings import PERCENTS
from iono_pipeline.analyses.review.reviewer import review_words
from iono_pipeline.analyses.screens import SCREENING
from iono_pipeline.analyses.screens.analysis import screens_table, sweep_table
from iono_pipeline.charts.chart import COLOURS, Axis, Chart, Series

_TITLES = {
    "memory": "Station denied for {hold_off_s:g} s after any trip",
    "without_largest": "Without the {excluded_largest} largest errors",
    "without_group": "Without the largest error and those within {group_radius_deg:g}° of it",
}


def _draw(subject: Subject) -> Iterator[Chart]:
    for screen, swept in screens_table(subject.product).query("samples > 0").groupby("screen", sort=False):
        yield Chart(
            f"screens-{screen}",
            _TITLES[screen].format(**subject.product.attrs["settings"]),
            Axis(HORIZON),
            Axis(ERROR),
            [*bound_curves(swept, swept["horizon_s"].to_numpy(), PERCENTS), maxima(swept)],
            caption=f"It denies {swept['denied_share'].iloc[0]:.1%} of the linear predictions.",
        )
    if not len(table := sweep_table(subject.product).query("samples > 0")):
        return
    horizon_s = nearest_horizon_s(table, subject.product.attrs["settings"]["sweep_horizon_s"])
    series = []
    for colour, (length_s, swept) in zip(
        COLOURS, table[table["horizon_s"] == horizon_s].groupby("fit_length_s"), strict=False
    ):
        limits = swept[["max_slope_mm_s", "max_chi_square_per_sample"]].to_numpy()
        notes, x = (
            [f"slope ≤ {slope:g} mm/s, χ²/N ≤ {chi_square:g}" for slope, chi_square in limits],
            100 * swept["availability"].to_numpy(),
        )
        firm_m = np.where(swept["unsupported"].str.contains("p99_9_"), np.nan, swept["p99_9_m"])
        judged = [note + review_words(row) for note, row in zip(notes, swept.itertuples(), strict=True)]
        series += [
            Series(f"{length_s:g} s fit, 99.9%", x, firm_m, mark="points", colour=colour, notes=notes),
            Series(
                f"{length_s:g} s fit, largest",
                x,
                swept["max_m"].to_numpy(),
                mark="triangles",
                colour=colour,
                notes=judged,
            ),
        ]
    yield Chart(
        "screens-sweep",
        f"Bound against availability at {horizon_s:g} s",
        Axis("Windows with a prediction (%)"),
        Axis(ERROR, log=True),
        series,
        caption="Each point is one pair of slope and chi-square limits. Lower and further right is better.",
    )


CHAPTER = Chapter(
    SCREENING.name,
    "temporal",
    "Further screens",
    "Stricter ways to keep the large errors of the linear prediction from a user, each with the share of "
    "predictions that it denies.",
    _draw,
)
