"""Errors at withheld stations, against the requirements and against their bounds."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtr

from iono_pipeline.analyses.core.chapter import Chapter, Subject
from iono_pipeline.analyses.core.figures import SHARE_BEYOND, exceedance
from iono_pipeline.analyses.validation import VALIDATION
from iono_pipeline.analyses.validation.delay_figures import scatter_charts, station_chart
from iono_pipeline.analyses.validation.errors import REQUIREMENTS_M, Measure, validation_table
from iono_pipeline.analyses.validation.findings import integrity_rows
from iono_pipeline.charts.chart import COLOURS, DASHES, RED, SLATE, Axis, Chart, Series
from iono_pipeline.sbas.message import INTEGRITY_SIGMAS
from iono_pipeline.vocabulary import ESTIMATOR_TITLES, in_sentence

_STATISTICS = {"rms_m": "RMS", "p67_m": "67%", "p99_m": "99%", "p99_9_m": "99.9%", "max_m": "Largest"}
_ERROR = "Size of vertical error (m)"


def _bars(name: str, title: str, rows: dict[str, pd.Series]) -> Chart:
    required = {key: f", {limit_m:.2f} m required" for key, limit_m in REQUIREMENTS_M.items()}
    labels = np.array([label + required.get(key, "") for key, label in _STATISTICS.items()], object)
    series = [
        Series(label, labels, row[list(_STATISTICS)].to_numpy(float), mark="bars", colour=colour)
        for (label, row), colour in zip(rows.items(), COLOURS, strict=False)
    ]
    limits_m = np.array([REQUIREMENTS_M.get(key, np.nan) for key in _STATISTICS])
    series.append(Series("Required", labels, limits_m, mark="levels", colour=RED, reference=True))
    fewest, most = (extreme(row["samples"] for row in rows.values()) for extreme in (min, max))
    caption = f"Each rests on {most:,} samples." if fewest == most else f"They rest on {fewest:,} to {most:,} samples."
    if any(row["unsupported"] for row in rows.values()):
        caption += " That is too few for some of the bounds; the table says which."
    return Chart(name, title, Axis("Statistic"), Axis(_ERROR), series, caption=caption, words=ESTIMATOR_TITLES)


def _tails(product: xr.Dataset, measure: Measure) -> list[Series]:
    rows = np.flatnonzero(product["position"].values == measure)
    counts = dict(zip(product["group"].values[rows], product["counts"].values[rows], strict=True))
    return [
        Series(name, *exceedance(counts[name]), colour=COLOURS[place], dash=DASHES[place % len(DASHES)])
        for place, name in enumerate(name for name in validation_table(product)["estimator"] if name in counts)
    ]


def error_charts(product: xr.Dataset, prefix: str) -> Iterator[Chart]:
    """The charts of the errors in a product with a validation table. `prefix` begins their names."""
    table = integrity_rows(product)
    if len(high := table.query("samples > 0")):
        yield _bars(f"{prefix}-accuracy", "Errors at withheld stations, at high elevation", dict(high.iterrows()))
        limits_m = np.array([REQUIREMENTS_M["p99_m"], REQUIREMENTS_M["p99_9_m"]])
        required = Series("Required", limits_m, np.array([0.01, 0.001]), reference=True)
        tails = [*_tails(product, Measure.SIZE), required]
        yield Chart(f"{prefix}-tails", "Tails of the errors", Axis(_ERROR), SHARE_BEYOND, tails, data_only=True)
    if not table["tested"].any():
        return
    least, sigmas = 0.5 / table["tested"].max(), np.linspace(0, INTEGRITY_SIGMAS, 60)
    gaussian = 2 * ndtr(-sigmas)
    yield Chart(
        f"{prefix}-bounds",
        "Errors at withheld stations, against their bound",
        Axis(
            "Size of error over the user's sigma", limits=(0, 1.05 * max(INTEGRITY_SIGMAS, table["max_sigmas"].max()))
        ),
        SHARE_BEYOND,
        [
            *_tails(product, Measure.SIGMAS),
            Series(
                "Gaussian",
                sigmas[gaussian > least],
                gaussian[gaussian > least],
                colour=SLATE,
                dash="dot",
                reference=True,
            ),
            Series("Bound", np.full(2, INTEGRITY_SIGMAS), np.array([least, 1]), colour=RED, reference=True),
        ],
        caption=f"Of every sample that was tested. An error beyond {INTEGRITY_SIGMAS} sigma is unbounded.",
        words=ESTIMATOR_TITLES | {"Bound": f"Bound, {INTEGRITY_SIGMAS} sigma"},
    )


def _storm_beside_quiet(products: dict[str, xr.Dataset], estimator: str) -> Iterator[Chart]:
    rows = {
        f"{kind.capitalize()} days": validation_table(product).set_index("estimator").loc[estimator]
        for kind, product in products.items()
    }
    if any(row["samples"] for row in rows.values()):
        title = f"Errors at withheld stations by kind of day, {in_sentence(ESTIMATOR_TITLES[estimator])}"
        yield _bars("validation-activity", title, rows)


def _draw(subject: Subject) -> Iterator[Chart]:
    estimator = subject.product.attrs["used_settings"]["grid"]["user_estimator"]
    by_activity = subject.products_by_activity()
    yield from error_charts(subject.product, VALIDATION.name)
    yield from _storm_beside_quiet(by_activity, estimator)
    yield from scatter_charts(subject.product, by_activity, estimator)
    yield from station_chart(subject, estimator)


CHAPTER = Chapter(
    VALIDATION.name,
    "integrity",
    "Hold-out validation",
    "Stations are withheld in turn, and corrected as a user would be from the grid that the others last broadcast. An "
    "error is the correction less the measured vertical delay. Bounds are tested at every elevation, and accuracy is "
    "judged at high ones.",
    _draw,
    by_day=True,
)
