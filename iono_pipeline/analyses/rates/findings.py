"""What the rates come to: the lines of the summary, and the numbers for the threat model."""

from dataclasses import replace

import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.claims import Claim, Quantity, Reference
from iono_pipeline.analyses.rates.tables import limits_table, peaks_table, rates_table
from iono_pipeline.analyses.review.reviewer import review_words
from iono_pipeline.analyses.review.verdict import CONTRADICTED

# No paper gives a limit for each track-hour, so only the maximum has a reference.
_SOURCE = "the largest in WAAS supertruth, over 5 s on 29 October 2003, Walter et al. 2018 (attribution not certain)"
_PUBLISHED_MAXIMUM = Reference(175, _SOURCE, observed=True)
_PUBLISHED_SPAN_S = 5
RATE_MAX = Quantity("rate_max", "mm/s", title="Worst rate of change of slant delay", topic="rates", headline=True)
RATE_LIMIT = Quantity(
    "rate_limit", "mm/s", "extrapolated", title="Rate beyond the data", topic="rates beyond the data", headline=True
)


def headline(product: xr.Dataset) -> list[str]:
    """The bound and the maximum, and then the limit or the reason why there is none."""
    row, limits = rates_table(product).iloc[-1], limits_table(product)
    measured = (
        f"the slant delay changed by at most {row.p95_mm_s:.1f} mm/s 95% of the time, and by "
        f"{row.max_mm_s:.1f} mm/s at worst ({row.max_station} {row.max_satellite} from {row.max_time}"
        f"{review_words(row)})"
    )
    if not limits["quoted"].any():
        return [measured, f"no rate is extrapolated: {_why_no_limit(product)}"]
    limit = limits[limits["quoted"]].iloc[0]
    extrapolated = (
        f"extrapolated for days like these, one track-hour in {1 / limit.risk_per_track_hour:,.0f} exceeds "
        f"{limit.limit_mm_s:.0f} mm/s ({_interval_words(limit)}; {_support_words(limit)})"
    )
    return [measured, extrapolated]


def claims(product: xr.Dataset) -> list[Claim]:
    """`rate_max` and `rate_limit`, both of the slant delay."""
    return [_maximum_claim(product), _limit_claim(product)]


def _maximum_claim(product: xr.Dataset) -> Claim:
    table, peaks = rates_table(product).set_index("station"), peaks_table(product)
    row = table.iloc[-1]
    span_s = peaks.loc[(peaks["station"] == row.max_station) & (peaks["time"] == row.max_time), "span_s"].min()
    if pd.isna(span_s):
        span_s = table["span_s"][row.max_station]
    origin = f"{row.max_station} {row.max_satellite} from {row.max_time}"
    if pd.notna(span_s):
        origin += f" over {span_s:g} s"
    notes = [origin, f"file {row.max_source}"]
    if is_lower_limit := bool(row.get("max_is_lower_limit", False)):
        notes.append("only a lower limit, since arcs broke during steep changes")
    caveats = []
    if len(peaks) and peaks["rate_mm_s"].max() > row.max_mm_s + 0.1:
        steepest = peaks.iloc[0]
        caveats.append(f"{steepest.rate_mm_s:.0f} mm/s was glimpsed in a break at {steepest.station} (table unseen)")
    verdict, sound = row.get("max_verdict", ""), peaks[peaks["verdict"] != CONTRADICTED]
    if verdict == CONTRADICTED and len(sound):
        caveats.append(f"the largest peak that is not contradicted is {sound['rate_mm_s'].max():.1f} mm/s")
    note = "; ".join([*notes, *caveats])
    if span_s > _PUBLISHED_SPAN_S:
        caveats.append(
            f"a rate over {span_s:g} s understates a short peak; the WAAS figure is over {_PUBLISHED_SPAN_S} s"
        )
    claim = Claim("rate_max", "mm/s", float(row.max_mm_s), "measured", verdict, _PUBLISHED_MAXIMUM, note)
    return replace(claim, is_lower_limit=is_lower_limit, origin=origin, caveats=tuple(caveats))


def _limit_claim(product: xr.Dataset) -> Claim:
    limits = limits_table(product)
    if not limits["quoted"].any():
        return Claim("rate_limit", "mm/s", basis="extrapolated", note=_why_no_limit(product))
    limit, spans_s = limits[limits["quoted"]].iloc[0], peaks_table(product)["span_s"]
    station_spans_s = product["span_s"].to_series().dropna()
    if len(station_spans_s):
        spans_s = station_spans_s
    spans = f"{spans_s.min():g}" if spans_s.nunique() == 1 else f"{spans_s.min():g} to {spans_s.max():g}"
    notes = [
        f"exceeded with probability {limit.risk_per_track_hour:.0e} per track-hour on days like these",
        _interval_words(limit),
        f"{_support_words(limit)} and {limit.track_hours:,.0f} track-hours, of rates over {spans} s",
        "it is no limit per storm, and does not cover a storm worse than those sampled",
    ]
    if limit.peaks_cut_short:
        notes.append(f"lock was lost at {limit.peaks_cut_short} of the peaks, so it may be too low")
    title = f"Rate once in {1 / limit.risk_per_track_hour:,.0f} track-hours"
    if pd.notna(limit.limit_high_mm_s):
        title += f" (95%: {limit.limit_low_mm_s:,.0f} to {limit.limit_high_mm_s:,.0f} mm/s)"
    return Claim(
        "rate_limit",
        "mm/s",
        float(limit.limit_mm_s),
        "extrapolated",
        note="; ".join(notes),
        origin=f"from {limit.peaks} peaks in {limit.track_hours:,.0f} track-hours",
        title=title,
        caveats=("the extrapolated rate holds for days like these, and not for a worse storm",),
    )


def _interval_words(limit: pd.Series) -> str:
    if pd.isna(limit.limit_high_mm_s):
        return limit.note
    return f"95% interval {limit.limit_low_mm_s:,.0f} to {limit.limit_high_mm_s:,.0f} mm/s"


def _support_words(limit: pd.Series) -> str:
    events = "one episode" if limit.events == 1 else f"{limit.events} independent episodes"
    return f"from {limit.peaks} peaks in {events}"


def _why_no_limit(product: xr.Dataset) -> str:
    limit = limits_table(product).iloc[0]
    if not limit.peaks:
        return limit.note
    largest = peaks_table(product).iloc[0]
    reason = f"{largest.rate_mm_s:.1f} mm/s at {largest.station} {largest.satellite} already exceeds the fitted limit"
    if largest.verdict == CONTRADICTED:
        return f"{reason}; that peak is contradicted, so exclude it if it is a slip"
    return reason
