"""Measured against computed delay at withheld stations: all samples together, and one station through time."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.chapter import Subject
from iono_pipeline.analyses.core.figures import TIME
from iono_pipeline.analyses.core.listing import as_table
from iono_pipeline.analyses.core.strata import STATION
from iono_pipeline.analyses.validation.delays import CELL_M, KEPT_EVERY_S
from iono_pipeline.analyses.validation.errors import REQUIREMENTS_M, validation_table
from iono_pipeline.charts.chart import BLACK, ORANGE, RED, Axis, Cells, Chart, Scale, Series
from iono_pipeline.charts.links import link_notes, window_links
from iono_pipeline.gnss.signals import SATELLITE_NAMES
from iono_pipeline.gnss.time import iso_time, to_datetime64
from iono_pipeline.vocabulary import ESTIMATOR_TITLES, in_sentence

_MOST_CELLS = 80


def _edges_m(cells: pd.DataFrame) -> np.ndarray:
    """Of both axes, from zero or below. Over a wide range several stored cells make one."""
    both = cells[["measured_cell", "computed_cell"]].to_numpy()
    low, high = min(both.min(), 0), max(both.max() + 1, round(2 * REQUIREMENTS_M["p99_9_m"] / CELL_M))
    step = -(-(high - low) // _MOST_CELLS)
    return CELL_M * np.arange(low, high + step, step)


def _scatter(name: str, title: str, product: xr.Dataset, estimator: str, edges_m: np.ndarray) -> Chart:
    cells, row = as_table(product, "delays"), validation_table(product).set_index("estimator").loc[estimator]
    computed_m, measured_m = ((cells[column] + 0.5) * CELL_M for column in ("computed_cell", "measured_cell"))
    counts = np.histogram2d(computed_m, measured_m, (edges_m, edges_m), weights=cells["samples"])[0]
    low_m, high_m, limit_m = edges_m[0], edges_m[-1], REQUIREMENTS_M["p99_9_m"]
    x = np.array([low_m, high_m - limit_m, np.nan, low_m + limit_m, high_m])
    required = f"Required of 99.9%: within {limit_m:g} m"
    return Chart(
        name,
        title,
        Axis("Measured vertical delay (m)", limits=(low_m, high_m)),
        Axis("Computed vertical delay (m)", limits=(low_m, high_m)),
        [
            Series("Computed equals measured", edges_m[[0, -1]], edges_m[[0, -1]], colour=BLACK, reference=True),
            Series(required, x, x + limit_m * np.array([1, 1, 0, -1, -1]), colour=RED, dash="dash", reference=True),
        ],
        cells=Cells(edges_m, edges_m, np.where(counts > 0, counts, np.nan)),
        scale=Scale("Samples", log=True),
        aspect=1,
        caption=f"{row.samples:,} samples at high elevation. Computed less measured has a mean of {row.bias_m:.2f} m "
        f"and an RMS of {row.rms_m:.2f} m.",
    )


def scatter_charts(product: xr.Dataset, by_activity: dict[str, xr.Dataset], estimator: str) -> Iterator[Chart]:
    """One chart, or one for each kind of day on the same axes. A product of an earlier release has none."""
    if "delays" not in product.dims:
        return
    edges_m = _edges_m(as_table(product, "delays"))
    title = f"Computed against measured delay at withheld stations, {in_sentence(ESTIMATOR_TITLES[estimator])}"
    kinds = {kind: part for kind, part in by_activity.items() if "delays" in part.dims}
    if len(kinds) < 2:
        yield _scatter("validation-delays", title, product, estimator, edges_m)
        return
    for kind, part in kinds.items():
        yield _scatter(f"validation-delays-{kind}", f"{title}, {kind} days", part, estimator, edges_m)


def _station_samples(subject: Subject, day: str, station: str) -> pd.DataFrame:
    """Those of a day and of the day before it, or of the day that the reader chose."""
    chosen, before = subject.chosen_days(), (date.fromisoformat(day) - timedelta(days=1)).isoformat()
    parts = [
        block.to_dataframe().assign(station=np.array(block.attrs["stations"])[block["station"].values])
        for block in subject.details_on(chosen if len(chosen) == 1 else [before, day])
    ]
    if not parts:
        return pd.DataFrame()
    samples = pd.concat(parts, ignore_index=True)
    return samples[samples["station"] == station]


def station_chart(subject: Subject, estimator: str) -> Iterator[Chart]:
    """The station with the largest error. The stored samples are not divided into strata, except by station."""
    row = validation_table(subject.product).set_index("estimator").loc[estimator]
    if not row.samples or not (subject.product.attrs.get("stratum") or STATION).startswith(STATION):
        return
    if not len(samples := _station_samples(subject, row.max_time[:10], row.max_station)):
        return
    times = [iso_time(time_s) for time_s in samples["time_s"]]
    links = window_links(row.max_station, SATELLITE_NAMES[samples["satellite"]], times)
    time, notes = to_datetime64(samples["time_s"].to_numpy()), link_notes(links)
    yield Chart(
        "validation-station",
        f"Measured and computed delay at {row.max_station}, {in_sentence(ESTIMATOR_TITLES[estimator])}",
        TIME,
        Axis("Vertical delay (m)"),
        [
            Series(name, time, samples[column].to_numpy(), mark="dots", colour=colour, notes=notes, tracks=links)
            for name, column, colour in (("Measured", "measured_m", BLACK), ("Computed", "computed_m", ORANGE))
        ],
        caption=f"This withheld station has the largest error at high elevation, {row.max_m:.2f} m at {row.max_time}. "
        f"Each satellite shows its worst sample in every {KEPT_EVERY_S / 60:g} minutes.",
    )
