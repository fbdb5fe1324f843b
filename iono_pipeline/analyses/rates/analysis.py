"""The analysis of rates: its settings, its map, its finish and its review."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.containment import containment_rows, containment_table, spelled_out
from iono_pipeline.analyses.core.counting import Counting
from iono_pipeline.analyses.core.listing import as_table, as_variables
from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.core.shape import Analysis, Block, Scope
from iono_pipeline.analyses.core.strata import ALL_STATIONS, stratum_order
from iono_pipeline.analyses.core.temporal import ORIGIN, Layout, map_stretches
from iono_pipeline.analyses.prediction.settings import PERCENTS
from iono_pipeline.analyses.rates.findings import RATE_LIMIT, RATE_MAX, claims, headline
from iono_pipeline.analyses.rates.limits import Exposure, limit_variables
from iono_pipeline.analyses.rates.peaks import HOUR_S, candidates_of, independent_peaks, map_peaks, reviewed_peaks
from iono_pipeline.analyses.rates.settings import RateSettings
from iono_pipeline.analyses.rates.tables import QUANTITIES, limits_table, peaks_table, rates_table
from iono_pipeline.analyses.rates.tails import tail_table
from iono_pipeline.analyses.review.reviewer import Reviewer, case_of, with_reviewed_maxima
from iono_pipeline.stats.histogram import Histograms

# A histogram's group is its quantity and station. Its position says which rates it holds.
_EITHER, _FALLING = 0.0, -1.0
_SUMMED_PER_MM_S = 1e6


def _map(block: Block, settings: RateSettings) -> Partial:
    pooled = map_stretches(block, settings.span_s + HOUR_S, lambda layout: _map_stretch(block, layout, settings))
    station = block.stations[0].station
    groups = np.array([group.removesuffix(ALL_STATIONS) + station for group in pooled.histograms.group], object)
    sums = {(station, *key[1:]): total for key, total in pooled.sums.items() if key[0] == ALL_STATIONS}
    return Partial.merge([pooled, Partial(replace(pooled.histograms, group=groups), sums=sums)])


def _map_stretch(block: Block, layout: Layout, settings: RateSettings) -> Partial:
    anchors, steps = layout.anchors(), max(layout.steps(settings.span_s), 1)
    samples, now, span_s = layout.station.samples, anchors.cell, steps * layout.interval_s
    joined = layout.arc.ravel()[now] == layout.arc.ravel()[now + steps]
    chosen = anchors.samples.time_s % settings.resample_s < layout.interval_s if settings.resample_s else True
    levelled_m = np.where(samples.sigma_m <= settings.max_vertical_sigma_m, samples.vertical_delay_m, np.nan)
    counting, known = Counting(block.strata.cells(anchors.samples, block.start_s), anchors.describe), []
    for quantity, delay_m in zip(QUANTITIES, (layout.delay, layout.matrix(levelled_m, np.nan)), strict=True):
        change_m = delay_m.ravel()[now + steps] - delay_m.ravel()[now]
        rate_mm_s = np.where(joined & chosen, change_m / span_s * 1e3, np.nan)
        counting.add(f"{quantity} {ALL_STATIONS}", _EITHER, rate_mm_s)
        counting.add(f"{quantity} {ALL_STATIONS}", _FALLING, np.where(rate_mm_s < 0, rate_mm_s, np.nan))
        counting.add_up((ALL_STATIONS, quantity), rate_mm_s * _SUMMED_PER_MM_S)
        known.append(np.count_nonzero(np.isfinite(rate_mm_s)))
    counting.add_up((ALL_STATIONS, "span_s", span_s), joined & chosen)
    tallies = {
        "anchors_at_the_end_of_an_arc": np.count_nonzero(~joined),
        "rates_passed_over_by_resampling": np.count_nonzero(joined) - known[0],
        "rates_without_a_vertical_one": known[0] - known[1],
    }
    counted = counting.partial().with_tallies(tallies)
    if settings.resample_s:
        return counted
    peaks = map_peaks(layout, steps)
    return replace(counted, sums={**counted.sums, **peaks.sums}, leaders=peaks.leaders)


def _finish(partial: Partial, settings: RateSettings) -> xr.Dataset:
    either, falling = (
        partial.histograms.take(partial.histograms.position == position) for position in (_EITHER, _FALLING)
    )
    product = containment_rows(replace(partial, histograms=either), PERCENTS, "mm_s").drop_vars(["group", "position"])
    quantities, stations = np.array([group.split(" ", 1) for group in either.group], object).T
    totals = [partial.sums[station, quantity] for station, quantity in zip(stations, quantities, strict=True)]
    spans_s: dict[object, float] = {}
    for (station, *key), count in partial.sums.items():
        if key[0] == "span_s" and count:
            spans_s[station] = np.nan if station in spans_s else float(key[1])
    product = product.assign_coords(quantity=("row", quantities), station=("row", stations)).assign(
        falling_counts=(("row", "bin"), _aligned(falling, either), {"long_name": "of the counts, the negative rates"}),
        mean_mm_s=("row", np.round(np.array(totals) / either.samples / _SUMMED_PER_MM_S, 6), {"units": "mm/s"}),
        span_s=("row", [spans_s[name] for name in stations], {"units": "s", "long_name": "NaN where they differ"}),
    )
    tails = tail_table(
        product.isel(row=stations == ALL_STATIONS), settings.mixture_components, settings.tail_weight_power
    )
    candidates, exposure = candidates_of(partial), Exposure.of_partial(partial)
    for name, table in {"tails": tails, "strata": _by_stratum(partial), "candidates": candidates}.items():
        product = product.assign(as_variables(name, table))
    return product.assign(exposure.variables()).assign(limit_variables(independent_peaks(candidates), exposure))


def _review(product: xr.Dataset, reviewer: Reviewer, settings: RateSettings) -> xr.Dataset:
    """Of the slant rates. Where spans differ between stations, each window is as long as its own track makes it."""
    span_s = product["span_s"].fillna(max(settings.span_s, 1))
    change_m = (product["max_mm_s"] * span_s / 1e3).where(product["quantity"] == "slant")
    station = product["station"].where(product["station"] != ALL_STATIONS, "")
    product = with_reviewed_maxima(product, reviewer, change_m, span_s, 0.0, station)

    strata, least_s = as_table(product, "strata"), max(settings.span_s, 1)
    cases = [case_of(row.max_time, row.max_station, row.max_satellite, least_s, 0) for row in strata.itertuples()]
    strata["max_verdict"] = np.array([judged.verdict for judged in reviewer.verdicts(cases)], object)
    peaks = reviewed_peaks(as_table(product, "candidates"), reviewer, settings.span_s)
    limits = limit_variables(peaks, Exposure.of_product(product))
    return product.drop_dims(["candidates", "peaks", "limits"]).assign(limits).assign(as_variables("strata", strata))


def _by_stratum(partial: Partial) -> pd.DataFrame:
    """The slant bounds of all strata side by side."""
    parts = []
    for name, stratum in partial.strata.items():
        rows = [
            row for row, label in enumerate(stratum.histograms.labels) if label == (f"slant {ALL_STATIONS}", _EITHER)
        ]
        parts.append(replace(stratum.histograms.take(np.array(rows, int)), group=np.array([name] * len(rows), object)))
    bounds = containment_rows(Partial(Histograms.merge(parts)), PERCENTS, "mm_s")
    table = spelled_out(containment_table(bounds, PERCENTS, "mm_s"), ORIGIN).rename(columns={"group": "stratum"})
    return table.loc[:, ["stratum", *table.loc[:, "samples":"max_source"]]].sort_values(
        "stratum", key=lambda names: names.map(stratum_order)
    )


def _aligned(some: Histograms, every: Histograms) -> np.ndarray:
    counts, row_of = np.zeros_like(every.counts), {group: row for row, group in enumerate(every.group)}
    counts[[row_of[group] for group in some.group]] = some.counts
    return counts


RATES = Analysis(
    name="rates",
    version=2,
    oldest_partials=1,
    settings=RateSettings,
    scope=Scope.STATION_DAY,
    columns=("time", "satellite", "arc", "slant_delay_m", "vertical_delay_m", "sigma_m", "source"),
    map=_map,
    finish=_finish,
    tables={
        "rates": rates_table,
        "tails": lambda product: as_table(product, "tails"),
        "rate-limits": limits_table,
        "rate-peaks": peaks_table,
    },
    headline=headline,
    claims=claims,
    quantities=(RATE_MAX, RATE_LIMIT),
    needs="two samples of one arc, a span apart",
    margin_s=lambda settings: 2 * max(settings.span_s, 300) + HOUR_S,
    stratified=True,
    review=_review,
)
