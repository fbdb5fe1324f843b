"""Histograms of the rates, their tails, and their bounds by station and stratum."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.chapter import Chapter, Subject
from iono_pipeline.analyses.core.figures import SHARE_BEYOND, exceedance
from iono_pipeline.analyses.core.listing import as_table
from iono_pipeline.analyses.core.strata import ALL_STATIONS
from iono_pipeline.analyses.rates import RATES, rates_table
from iono_pipeline.analyses.rates.limits import USUAL_RISK, fitted_law
from iono_pipeline.analyses.rates.tables import limits_table, peaks_table
from iono_pipeline.analyses.rates.tails import RISK, tail_models
from iono_pipeline.analyses.review.reviewer import review_words
from iono_pipeline.charts.chart import BLACK, BLUE, DASHES, GREEN, ORANGE, PINK, RED, Axis, Chart, Mark, Series, centres
from iono_pipeline.charts.links import link_notes, window_links
from iono_pipeline.columns import Array
from iono_pipeline.vocabulary import stratum_title

_BARS, _STATIONS = 101, 30
_TAILS = {"mixture": "Mixture of Gaussians", "conical": "Conical law", "overbound": "Gaussian overbound"}


def _signed(rates: xr.Dataset) -> Chart:
    quantity, top = rates["quantity"].item(), max(float(rates["max_mm_s"]), 0.01) * 1.02
    sizes, falling = (rates["bin_from_mm_s"].values + rates["bin_to_mm_s"].values) / 2, rates["falling_counts"].values
    weights = np.append(falling, rates["counts"].values - falling)
    counts, edges = np.histogram(np.clip(np.append(-sizes, sizes), -top, top), _BARS, (-top, top), weights=weights)
    series = [Series("Samples", centres(edges), np.where(counts > 0, counts, np.nan), mark="both")]
    for name, colour, dash in zip(("p95", "p99_9", "p99_999"), (BLACK, GREEN, ORANGE), DASHES, strict=False):
        weak = f"{name}_mm_s" in rates["unsupported"].item().split()
        x, y = float(rates[f"{name}_mm_s"]) * np.array([-1, -1, np.nan, 1, 1]), np.resize([1, counts.max(), np.nan], 5)
        percent = name[1:].replace("_", ".")
        label = f"{percent}%, too few samples" if weak else f"{percent}%"
        series.append(Series(label, x, y, colour=colour, dash=dash))
    return Chart(
        f"rates-{quantity}",
        f"Rates of the {quantity} delay",
        Axis("Rate (mm/s)"),
        Axis("Samples", log=True),
        series,
        caption=f"Each pair of lines holds its share of samples. The mean is {float(rates['mean_mm_s']):.3f} mm/s.",
    )


def _tail(rates: xr.Dataset, tails: pd.DataFrame) -> Chart:
    quantity = rates["quantity"].item()
    series = [Series("Samples", *exceedance(rates["counts"].values), mark="dots", colour=BLACK)]
    for (name, model), colour, dash in zip(tail_models(tails, quantity), (BLUE, ORANGE, PINK), DASHES, strict=False):
        x = np.linspace(0, limit := model.limit(RISK), 100)
        series.append(Series(f"{_TAILS[name]}: {limit:.3g} mm/s", x, model.exceedance(x), colour=colour, dash=dash))
    return Chart(
        f"rates-tail-{quantity}",
        f"Tail of the {quantity} rates",
        Axis("Absolute rate (mm/s)"),
        SHARE_BEYOND,
        series,
        caption="The papers' models, for comparison. Each ends at the rate that it gives to one sample in a billion. "
        "Do not quote those rates: a model understates the tail wherever the samples lie above it.",
        data_only=quantity != "slant",
    )


def _extremes(product: xr.Dataset) -> Iterator[Chart]:
    """Nothing without a fit."""
    limits, peaks = limits_table(product), peaks_table(product)
    if not (law := fitted_law(limits)):
        return
    fitted = peaks[peaks["fitted"]]
    rates_mm_s, cut_short = fitted["rate_mm_s"].to_numpy(), fitted["is_lower_limit"].to_numpy()
    risks = law.share * np.arange(1, len(fitted) + 1) / (len(fitted) + 1)
    quoted = limits[limits["quoted"]]
    shown = limits[limits["risk_per_track_hour"] >= min([USUAL_RISK, *quoted["risk_per_track_hour"]]) / 101]
    along = np.geomspace(law.share, shown["risk_per_track_hour"].min(), 60)
    series = [Series("Generalised Pareto fit", 1 / along, law.limit(along))]
    if shown["limit_high_mm_s"].notna().any():
        hours, band = 1 / shown["risk_per_track_hour"].to_numpy(), shown[["limit_low_mm_s", "limit_high_mm_s"]]
        limit_mm_s, (low, high) = shown["limit_mm_s"].to_numpy(), band.to_numpy().T
        series.append(Series("Limits and 95% interval", hours, limit_mm_s, mark="crosses", band=(low, high)))
    links = window_links(fitted["station"], fitted["satellite"], fitted["time"])
    kinds: list[tuple[str, Mark, Array]] = [("Peaks", "points", ~cut_short), ("Peaks cut short", "rings", cut_short)]
    for name, mark, chosen in kinds:
        if tracks := [links[row] for row in np.flatnonzero(chosen)]:
            x, y = 1 / risks[chosen], rates_mm_s[chosen]
            series.append(Series(name, x, y, mark=mark, colour=BLACK, notes=link_notes(tracks), tracks=tracks))
    if len(quoted):
        hours, limit_mm_s = 1 / quoted["risk_per_track_hour"].to_numpy(), quoted["limit_mm_s"].to_numpy()
        series.append(Series(f"Quoted: {limit_mm_s[0]:.0f} mm/s", hours, limit_mm_s, mark="triangles", colour=RED))
    yield Chart(
        "rates-extremes",
        "Limit of the slant rate, from independent peaks",
        Axis("Track-hours for each one that exceeds it", log=True),
        Axis("Slant rate (mm/s)", log=True),
        series,
        caption="It is an estimate for days like those sampled, and is extrapolated beyond the last peak. "
        "Each peak stands for the mean number of tracks that one is seen on. One cut short ended in a loss of lock.",
    )


def _bounds(name: str, title: str, table: pd.DataFrame, label: str, caption: str = "") -> Chart:
    x = table[label].to_numpy(object)
    links = window_links(table["max_station"], table["max_satellite"], table["max_time"])
    firm = table["p99_9_mm_s"].mask(table["unsupported"].str.contains("p99_9_")).to_numpy()
    series = [
        Series("95%", x, table["p95_mm_s"].to_numpy(), mark="points", colour=BLACK),
        Series("99.9%", x, firm, mark="crosses", colour=GREEN),
        Series(
            "Largest",
            x,
            table["max_mm_s"].to_numpy(),
            mark="triangles",
            colour=RED,
            notes=[note + review_words(row) for note, row in zip(link_notes(links), table.itertuples(), strict=True)],
            tracks=links,
        ),
    ]
    return Chart(name, title, Axis(label.capitalize()), Axis("Slant rate (mm/s)", log=True), series, caption=caption)


def _strata(subject: Subject) -> pd.DataFrame:
    """Storm days stand beside quiet ones where there are both. A division with one class is left out."""
    table = as_table(subject.product, "strata")
    if len(table):
        products = subject.products_by_activity()
        pooled_rows = [
            rates_table(product)[-1:].assign(stratum=f"activity:{kind}") for kind, product in products.items()
        ]
        table = pd.concat([*pooled_rows, table])
    divisions = pd.Series([name.partition(":")[0] for name in table["stratum"]], dtype=object)
    table = table[divisions.duplicated(keep=False).to_numpy()]
    names = [name.replace(":", " ").replace("_", " ") for name in table["stratum"]]
    return table.assign(stratum=names, title=[stratum_title(name) for name in table["stratum"]])


def _draw(subject: Subject) -> Iterator[Chart]:
    product = subject.product
    pooled = [product.isel(row=row) for row in np.flatnonzero(product["station"].values == ALL_STATIONS)]
    yield from map(_signed, pooled)
    yield from _extremes(product)
    yield from (_tail(rates, as_table(product, "tails")) for rates in pooled)
    if len(stations := rates_table(product)[:-1]) > 1:
        caption = f"The {_STATIONS} with the largest rates; the table has all." if len(stations) > _STATIONS else ""
        yield _bounds(
            "rates-stations", "Slant rates by station", stations.nlargest(_STATIONS, "max_mm_s"), "station", caption
        )
    if len(strata := _strata(subject)):
        chart = _bounds("rates-strata", "Slant rates by class of sample", strata, "stratum")
        words = dict(zip(strata["stratum"], strata["title"], strict=True))
        yield replace(chart, words=words | {chart.x.label: "Class of sample"})


CHAPTER = Chapter(
    RATES.name,
    "temporal",
    "Rates of change",
    "How fast the delay changes along a line of sight, which includes its motion through the ionosphere. "
    "Beyond the largest sample, any curve is an extrapolation.",
    _draw,
)
