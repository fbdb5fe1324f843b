"""The extreme-value limits of the slant rate, as a table."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.listing import as_table, as_variables, sums_of
from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.rates.peaks import BINS_PER_CLASS, HOUR_S, TRACK_HOURS, TRACKED_S
from iono_pipeline.analyses.review.verdict import CONTRADICTED
from iono_pipeline.columns import Array
from iono_pipeline.gnss.time import DAY_S
from iono_pipeline.stats.extremes import (
    LEAST_PEAKS,
    Excesses,
    Pareto,
    fit_pareto,
    fitted_count,
    surely_reached,
    upper_ends,
)
from iono_pipeline.stats.histogram import BINS, bin_edges
from iono_pipeline.stats.independence import independent_events

RISKS = 10.0 ** -np.arange(3, 10)
USUAL_RISK = 1e-5
# A limit is quoted only where the data should hold less than this many track-hours beyond it.
_MOST_EXPECTED = 0.1
_LEAST_EXCESS_MM_S = 1e-3
_MOST_LISTED = 200
NO_PEAKS = "no peaks are kept for a class of samples, with rates.resample_s, or by earlier releases"
_COLUMNS = {
    **dict.fromkeys(("risk_per_track_hour", "limit_mm_s", "limit_low_mm_s", "limit_high_mm_s"), float),
    "quoted": bool,
    "below_largest": bool,
    "peaks": int,
    "peaks_cut_short": int,
    "events": int,
    **dict.fromkeys(("track_hours", "threshold_mm_s", "threshold_risk", "scale_mm_s", "shape"), float),
    "note": object,
}


@dataclass(frozen=True, eq=False)
class Exposure:
    """`tracked` gives the `total_s` tracked on each `day`, summed over stations and satellites. `track_hours` gives
    the `count` of those whose largest rate is in the class that ends at `to_mm_s`."""

    tracked: pd.DataFrame
    track_hours: pd.DataFrame

    @classmethod
    def of_partial(cls, partial: Partial) -> "Exposure":
        classes, counts = sums_of(partial, TRACK_HOURS, ["class", "count"]).to_numpy(np.int64).T
        track_hours = pd.DataFrame({"to_mm_s": bin_edges(BINS)[(classes + 1) * BINS_PER_CLASS], "count": counts})
        return cls(sums_of(partial, TRACKED_S, ["day", "total_s"]).astype(np.int64), track_hours)

    @classmethod
    def of_product(cls, product: xr.Dataset) -> "Exposure":
        return cls(as_table(product, "tracked"), as_table(product, "track_hours"))

    def variables(self) -> xr.Dataset:
        return as_variables("tracked", self.tracked).assign(as_variables("track_hours", self.track_hours))

    @property
    def hours(self) -> float:
        return float(self.tracked["total_s"].sum() / HOUR_S)

    def hours_beyond(self, rate_mm_s: float) -> int:
        """How many track-hours reached a rate, or came within its class."""
        return int(self.track_hours["count"][self.track_hours["to_mm_s"] > rate_mm_s].sum())

    def events_among(self, time_s: Array) -> int:
        """How many independent events these times lie in."""
        days = self.tracked["day"].to_numpy()
        place = np.minimum(np.searchsorted(days, time_s // DAY_S), len(days) - 1)
        return len(np.unique(independent_events(days)[place]))


def limit_variables(peaks: pd.DataFrame, exposure: Exposure) -> xr.Dataset:
    """The tables `limits` and `peaks` of a product."""
    limits, is_sound = limit_table(peaks, exposure), peaks["verdict"] != CONTRADICTED
    peaks = peaks.assign(fitted=is_sound & (is_sound.cumsum() <= limits["peaks"][0]))
    return as_variables("limits", limits).assign(as_variables("peaks", peaks.head(_MOST_LISTED)))


def limit_table(peaks: pd.DataFrame, exposure: Exposure) -> pd.DataFrame:
    """A row for each risk, of which at most one is `quoted`. Without a fit there is one row, whose note says why.

    `peaks` are independent, the largest first. Contradicted ones are not fitted, but no limit below one is quoted.
    """
    sound, hours = peaks[peaks["verdict"] != CONTRADICTED], exposure.hours
    rates_mm_s, count = sound["rate_mm_s"].to_numpy(), fitted_count(len(sound))
    if not hours:
        return unfitted(NO_PEAKS)
    if not count:
        return unfitted(f"a fit needs {LEAST_PEAKS} independent peaks, about a day of data, and has {len(sound)}")
    threshold_mm_s, fitted = rates_mm_s[count], sound.head(count)
    excesses = Excesses(threshold_mm_s, rates_mm_s[:count] - threshold_mm_s, fitted["is_lower_limit"].to_numpy(bool))
    if np.median(excesses.sizes) < _LEAST_EXCESS_MM_S:
        return unfitted("most of the largest peaks are equal, so they show no tail")

    # One peak may be seen on many tracks, and each of them is at risk.
    fit = fit_pareto(excesses, max(exposure.hours_beyond(threshold_mm_s), count) / hours)
    risks = RISKS[surely_reached(RISKS * hours) < count]
    limits_mm_s = fit.limit(risks)
    low_mm_s = np.minimum(rates_mm_s[surely_reached(risks * hours)], limits_mm_s)
    high_mm_s = upper_ends(excesses, fit, risks)
    below_largest = limits_mm_s <= peaks["rate_mm_s"].max()
    notes = np.full(len(risks), "", object)
    if excesses.is_mostly_cut_short:
        low_mm_s[:], high_mm_s[:], notes[:] = np.nan, np.nan, "no interval, since lock was lost at most of the peaks"
    table = {
        "risk_per_track_hour": risks,
        "limit_mm_s": limits_mm_s.round(3),
        "limit_low_mm_s": low_mm_s.round(3),
        "limit_high_mm_s": high_mm_s.round(3),
        "quoted": _quoted(risks, hours, below_largest),
        "below_largest": below_largest,
        "peaks": count,
        "peaks_cut_short": excesses.cut_short.sum(),
        "events": exposure.events_among(fitted["time_s"].to_numpy()),
        "track_hours": round(hours, 3),
        "threshold_mm_s": fit.threshold,
        "threshold_risk": fit.share,
        "scale_mm_s": round(fit.scale, 6),
        "shape": round(fit.shape, 4),
        "note": notes,
    }
    return pd.DataFrame(table).astype(_COLUMNS)


def _quoted(risks: Array, track_hours: float, below_largest: Array) -> Array:
    """Marks the usual risk, or a smaller one if the data are enough to reach that.

    By chance a sample may exceed the first limit beyond the data, and then the next serves. A sample that is further
    out refutes the fit, and none is marked.
    """
    beyond = np.flatnonzero((risks < 1.01 * USUAL_RISK) & (risks * track_hours <= _MOST_EXPECTED))
    quoted = np.zeros(len(risks), bool)
    for row in beyond:
        quoted[row] = not below_largest[row]
        if quoted[row] or risks[row] * track_hours <= _MOST_EXPECTED / 10:
            break
    return quoted


def unfitted(reason: str) -> pd.DataFrame:
    """The table without a fit."""
    row = dict.fromkeys(_COLUMNS, np.nan) | {name: 0 for name, kind in _COLUMNS.items() if kind in (int, bool)}
    return pd.DataFrame([row | {"note": reason}]).astype(_COLUMNS)


def fitted_law(limits: pd.DataFrame) -> Pareto | None:
    """The law behind a table of limits."""
    row = limits.iloc[0]
    if not row["peaks"]:
        return None
    return Pareto(row["threshold_mm_s"], row["scale_mm_s"], row["shape"], row["threshold_risk"])
