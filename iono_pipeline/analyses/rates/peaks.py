"""The peaks of the slant rate: the candidates that a map keeps, and the independent ones among them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from iono_pipeline.analyses.core.partial import Key, Leaders, Partial
from iono_pipeline.analyses.core.temporal import Layout
from iono_pipeline.analyses.review.reviewer import Reviewer, case_of
from iono_pipeline.analyses.review.verdict import CONTRADICTED
from iono_pipeline.columns import Array, starts
from iono_pipeline.gnss.signals import SATELLITE_NAMES
from iono_pipeline.gnss.time import DAY_S, iso_time
from iono_pipeline.stats.histogram import bin_of
from iono_pipeline.stats.independence import is_peak
from iono_pipeline.truth.unseen import Unseen

HOUR_S = 3600
APART_S = 1800  # a peak is the largest rate of the whole network for this long on either side
CANDIDATES, TRACK_HOURS, TRACKED_S = "peaks", "track_hours", "tracked_s"
BINS_PER_CLASS = 4  # the largest rate of each track-hour is counted in classes about 3% wide
_SLOT_S = 600
_MOST_CANDIDATES = 2500  # about 400 peaks, which is more than a fit takes
_MOST_JUDGED = 10
_BREAK_REACH_S = 30
CANDIDATE_COLUMNS = {"rate_mm_s": float, "time_s": float, "station": object, "satellite": object, "source": object}
CANDIDATE_COLUMNS |= {"span_s": float}


def map_peaks(layout: Layout, steps: int) -> Partial:
    """The largest slant rate of each ten minutes, the time tracked on each day, and a count of track-hours by their
    largest rate. A track-hour is one satellite in one hour of the clock, and counts in the block that has its largest.
    """
    samples, span_s = layout.station.samples, steps * layout.interval_s
    grid = layout.stretch.grid
    first_index = grid.index(samples.time_s[layout.rows[:1]])[0] - layout.cell[0] % layout.width
    time_s = (first_index + np.arange(layout.width - steps)) * grid.interval_s + grid.phase_s
    joined = (layout.arc[:, :-steps] == layout.arc[:, steps:]) & (layout.arc[:, steps:] >= 0)
    joined &= (time_s >= layout.stretch.start_s) & (time_s < layout.stretch.end_s)
    change_m = np.abs(layout.delay[:, steps:] - layout.delay[:, :-steps])
    rate_mm_s = np.where(joined, np.round(change_m / span_s * 1e3, 6), -1)
    counted = layout.first + np.flatnonzero(joined[:, layout.first : layout.stop].any(axis=0))
    if not len(counted):
        return Partial()

    hourly_mm_s = []
    for hour in np.split(np.arange(len(time_s)), np.flatnonzero(starts(time_s // HOUR_S))[1:]):
        largest_mm_s, column = rate_mm_s[:, hour].max(axis=1), hour[rate_mm_s[:, hour].argmax(axis=1)]
        hourly_mm_s.append(largest_mm_s[(largest_mm_s >= 0) & (column >= layout.first) & (column < layout.stop)])
    classes = np.unique(bin_of(np.concatenate(hourly_mm_s)) // BINS_PER_CLASS, return_counts=True)
    sums: dict[Key, int] = {(TRACK_HOURS, int(place)): int(count) for place, count in zip(*classes, strict=True)}
    tracks, days = joined.sum(axis=0)[counted], time_s[counted] // DAY_S
    for day in np.unique(days):
        sums[TRACKED_S, int(day)] = int(tracks[days == day].sum()) * round(layout.interval_s)

    columns = counted[_largest_of_each((time_s[counted] // _SLOT_S).astype(int), rate_mm_s.max(axis=0)[counted])]
    lines = rate_mm_s[:, columns].argmax(axis=0)
    rows = layout.rows[np.searchsorted(layout.cell, lines * layout.width + columns)]
    candidates = {
        "rate_mm_s": rate_mm_s[lines, columns],
        "time_s": samples.time_s[rows],
        "station": layout.station.station,
        "satellite": SATELLITE_NAMES[samples.satellite[rows]],
        "source": np.array(layout.station.sources, object)[samples.source[rows]],
        "span_s": span_s,
        "slot": (time_s[columns] // _SLOT_S).astype(int),
    }
    leaders = Leaders(pd.DataFrame(candidates), "rate_mm_s", _MOST_CANDIDATES, distinct=["slot"])
    return Partial(sums=sums, leaders={CANDIDATES: leaders})


def _largest_of_each(group: Array, values: Array) -> Array:
    """The first row that has the largest value of each group."""
    order = np.lexsort((-values, group))
    return order[starts(group[order])]


def candidates_of(partial: Partial) -> pd.DataFrame:
    """The largest first. A stratum such as an elevation band has none, and nor has a partial of an earlier release."""
    rows = partial.leaders[CANDIDATES].ranked() if CANDIDATES in partial.leaders else pd.DataFrame()
    return rows.reindex(columns=list(CANDIDATE_COLUMNS)).astype(CANDIDATE_COLUMNS).assign(is_lower_limit=False)


def independent_peaks(candidates: pd.DataFrame) -> pd.DataFrame:
    """The candidates that are peaks, the largest first, with no verdicts yet."""
    peaks = candidates[is_peak(candidates["time_s"].to_numpy(), candidates["rate_mm_s"].to_numpy(), APART_S)]
    peaks = peaks.sort_values(["rate_mm_s", "time_s"], ascending=[False, True], ignore_index=True)
    return peaks.assign(verdict=np.full(len(peaks), "", object))


def reviewed_peaks(candidates: pd.DataFrame, reviewer: Reviewer, least_span_s: float) -> pd.DataFrame:
    """The peaks, with the steep breaks of arcs among them and with verdicts of the largest, the largest first.

    A contradicted one stays in the list, but hides no other rate near it.
    """
    if candidates.empty:
        return independent_peaks(candidates)
    candidates = _with_breaks(candidates, reviewer.unseen(), least_span_s)
    peaks = independent_peaks(candidates)
    judged = peaks.head(_MOST_JUDGED)
    cases = [case_of(iso_time(row.time_s), row.station, row.satellite, row.span_s, 0) for row in judged.itertuples()]
    peaks.loc[judged.index, "verdict"] = [verdict.verdict for verdict in reviewer.verdicts(cases)]
    false = peaks[peaks["verdict"] == CONTRADICTED]
    others = independent_peaks(candidates[~candidates["time_s"].isin(false["time_s"])])
    others["verdict"] = others["time_s"].map(peaks.set_index("time_s")["verdict"]).fillna("").astype(object)
    return pd.concat([false, others]).sort_values("rate_mm_s", ascending=False, kind="stable", ignore_index=True)


def _with_breaks(candidates: pd.DataFrame, breaks: Sequence[Unseen], least_span_s: float) -> pd.DataFrame:
    """A candidate at which its arc broke is a lower limit. So is what was glimpsed of a break, which joins them."""
    glimpsed = pd.DataFrame(breaks, columns=Unseen._fields)[list(CANDIDATE_COLUMNS)].astype(CANDIDATE_COLUMNS)
    # A change that was seen for less than the span of a rate is spread over that span.
    glimpsed["rate_mm_s"] *= glimpsed["span_s"] / glimpsed["span_s"].clip(lower=least_span_s)
    glimpsed["span_s"] = glimpsed["span_s"].clip(lower=least_span_s)
    pairs = candidates.reset_index().merge(glimpsed, on=["station", "satellite"], suffixes=("", "_break"))
    apart_s = (pairs["time_s"] - pairs["time_s_break"]).abs()
    broken = pairs.loc[apart_s < np.maximum(pairs["span_s"], _BREAK_REACH_S), "index"]
    # The rates of breaks are rounded to 0.1 mm/s, and must not displace the very samples that they were read from.
    glimpsed["rate_mm_s"] = (glimpsed["rate_mm_s"] - 0.05).round(6)
    both = [candidates.assign(is_lower_limit=candidates.index.isin(broken)), glimpsed.assign(is_lower_limit=True)]
    return pd.concat(both, ignore_index=True)
