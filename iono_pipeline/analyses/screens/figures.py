"""What each further screen leaves, and what it costs."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle

import numpy as np
import pandas as pd

from iono_pipeline.analyses.core.chapter import Chapter, Subject
from iono_pipeline.analyses.core.figures import bound_curves
from iono_pipeline.analyses.prediction.analysis import nearest_horizon_s
from iono_pipeline.analyses.prediction.figures import ERROR, HORIZON, maxima
from iono_pipeline.analyses.prediction.settings import PERCENTS
from iono_pipeline.analyses.review.reviewer import review_words
from iono_pipeline.analyses.screens import SCREENING
from iono_pipeline.analyses.screens.analysis import screens_table, sweep_table
from iono_pipeline.charts.chart import COLOURS, DASHES, Axis, Chart, Series
from iono_pipeline.columns import Array

_TITLES = {
    "memory": "Station denied {hold_off_s:g} s after a trip",
    "without_largest": "Worst {excluded_largest} satellites removed",
    "without_group": "Worst removed, and all within {group_radius_deg:g}°",
}
_AVAILABLE = Axis("Windows with a prediction (%)")
_LABELS_APART = 0.04  # of the axis
_LEAST_DENIED = 1e-4  # per cent, the step of the stored availability


def _each_screen(screens: dict[str, pd.DataFrame], titles: dict[str, str]) -> Iterator[Chart]:
    """All the bounds of each screen, as downloads."""
    for screen, rows in screens.items():
        series = [*bound_curves(rows, rows["horizon_s"].to_numpy(), PERCENTS), maxima(rows)]
        yield Chart(f"screens-{screen}", titles[screen], Axis(HORIZON), Axis(ERROR), series, data_only=True)


def _firm_m(table: pd.DataFrame) -> Array:
    """The 99.9% bounds that have enough samples."""
    return np.where(table["unsupported"].str.contains("p99_9_"), np.nan, table["p99_9_m"])


def _compared(screens: dict[str, pd.DataFrame], titles: dict[str, str]) -> Chart:
    series, costs = [], []
    for (screen, rows), colour, dash in zip(screens.items(), COLOURS, DASHES, strict=False):
        x, first = rows["horizon_s"].to_numpy(), rows.iloc[0]
        series += [
            Series(f"{titles[screen]}: 99.9%", x, _firm_m(rows), mark="both", colour=colour, dash=dash),
            replace(maxima(rows), name=f"{titles[screen]}: largest", colour=colour),
        ]
        costs.append(f"{titles[screen]}: {first.denied_share:.1%} of predictions denied at {first.horizon_s:g} s.")
    title = "Prediction error under each further screen"
    return Chart("screens-compared", title, Axis(HORIZON), Axis(ERROR), series, caption=" ".join(costs))


def _limit_notes(sweep: pd.DataFrame) -> list[str]:
    return [
        f"slope ≤ {row.max_slope_mm_s:g} mm/s, χ²/N ≤ {row.max_chi_square_per_sample:g}" for row in sweep.itertuples()
    ]


def _largest_notes(sweep: pd.DataFrame) -> list[str]:
    return [
        f"{note}: largest error {row.max_m:.3f} m{review_words(row)}"
        for note, row in zip(_limit_notes(sweep), sweep.itertuples(), strict=True)
    ]


def _whole_sweep(sweep: pd.DataFrame) -> Chart:
    """Both the bound and the largest error of every point, as a download."""
    series = []
    for length_s, rows in sweep.groupby("fit_length_s"):
        x = 100 * rows["availability"].to_numpy()
        series += [
            Series(f"{length_s:g} s fit, 99.9%", x, _firm_m(rows), notes=_limit_notes(rows)),
            Series(f"{length_s:g} s fit, largest", x, rows["max_m"].to_numpy(), notes=_largest_notes(rows)),
        ]
    return Chart("screens-sweep", "The sweep", _AVAILABLE, Axis(ERROR), series, data_only=True)


def slope_labels(slopes_mm_s: Array, x: Array, apart: float) -> list[str]:
    """Each point's slope limit. Points within `apart` of the first of them share its label, which gives their range."""
    labels, first = [""] * len(x), 0
    for place, slope_mm_s in enumerate(slopes_mm_s):
        if abs(x[place] - x[first]) > apart:
            first = place
        labels[first] = f"{slope_mm_s:g}" if place == first else f"{slopes_mm_s[first]:g}\N{EN DASH}{slope_mm_s:g}"
    return labels


def _limit_lines(sweep: pd.DataFrame) -> Iterator[Series]:
    """A line for each fit length and chi-square limit, through its slope limits. Lines that coincide are one."""
    dashes = dict(zip(np.unique(sweep["max_chi_square_per_sample"])[::-1], cycle(DASHES)))
    apart = _LABELS_APART * np.ptp(np.log(sweep["denied"]))
    for (length_s, of_length), colour in zip(sweep.groupby("fit_length_s"), cycle(COLOURS)):
        coinciding = defaultdict(list)
        for chi_square, rows in of_length.groupby("max_chi_square_per_sample"):
            coinciding[tuple(rows["denied"]), tuple(rows["drawn_m"])].append((chi_square, rows))
        for lines in coinciding.values():
            (least, _), (most, rows) = lines[0], lines[-1]
            x, limits = rows["denied"].to_numpy(), f"{most:g}" if least == most else f"{least:g} to {most:g}"
            yield Series(
                f"{length_s:g} s fit, χ²/N ≤ {limits}",
                x,
                rows["drawn_m"].to_numpy(),
                mark="both",
                colour=colour,
                dash=dashes[most],
                notes=_largest_notes(rows),
                labels=slope_labels(rows["max_slope_mm_s"].to_numpy(), np.log(x), apart),
            )


def _limits(sweep: pd.DataFrame) -> Chart:
    """The useful limits all deny few windows, so a log axis of those denied keeps them apart."""
    sweep = sweep.assign(denied=np.maximum(100 * (1 - sweep["availability"]), _LEAST_DENIED), drawn_m=_firm_m(sweep))
    which = "99.9% bound"
    if sweep["drawn_m"].isna().all():
        sweep, which = sweep.assign(drawn_m=sweep["max_m"]), "Largest error"
    return Chart(
        "screens-limits",
        f"{which} at {sweep['horizon_s'].iloc[0]:g} s for each screen, marked with its slope limit in mm/s",
        Axis("Windows without a prediction (%)", log=True),
        Axis(ERROR, log=True),
        list(_limit_lines(sweep.dropna(subset="drawn_m"))),
        caption="Lower and further left is better. A window too early in its arc for a fit has no prediction either.",
    )


def _draw(subject: Subject) -> Iterator[Chart]:
    settings = subject.product.attrs["settings"]
    titles = {screen: title.format(**settings) for screen, title in _TITLES.items()}
    screens = dict(list(screens_table(subject.product).query("samples > 0").groupby("screen", sort=False)))
    yield _compared(screens, titles)
    yield from _each_screen(screens, titles)
    if len(sweep := sweep_table(subject.product).query("samples > 0")):
        sweep = sweep[sweep["horizon_s"] == nearest_horizon_s(sweep, settings["sweep_horizon_s"])]
        yield _limits(sweep)
        yield _whole_sweep(sweep)


CHAPTER = Chapter(
    SCREENING.name,
    "temporal",
    "Further screens",
    "Other ways to keep the large errors of the linear fit from a user, and the share of predictions that each "
    "denies. A trip is a fit that fails the screen's limit of slope or of chi-square (χ²/N).",
    _draw,
)
