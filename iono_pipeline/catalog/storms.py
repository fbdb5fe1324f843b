"""Storms and quiet days from geomagnetic indices, by the rule of the Rates paper. Times here are UTC."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

STORM_DST_NT, STORM_KP = -50, 5
EXTREME_DST_NT, EXTREME_KP = -275, 7.6  # Kp 8- is 7.667
DAILY_INDICES = ("max_kp", "min_dst_nt", "flux_sfu")
STORM_COLUMNS = ["name", "start", "end", "min_dst_nt", "max_kp", "extreme", "flux_sfu", "quiet_day"]
_QUIET_KP, _QUIET_DST_NT = 2.5, -30
_DAY, _ROTATION = pd.Timedelta(days=1), pd.Timedelta(days=27)


def is_stormy(kp: Any, dst_nt: Any) -> Any:
    return (kp >= STORM_KP) | (dst_nt < STORM_DST_NT)


def combined(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Where files overlap, the later one's values count."""
    return pd.concat(tables).groupby(level=0).last()


def daily_indices(hourly: pd.DataFrame) -> pd.DataFrame:
    return hourly.groupby(hourly.index.floor("D")).agg(
        max_kp=("kp", "max"), min_dst_nt=("dst_nt", "min"), flux_sfu=("flux_sfu", "max")
    )


def three_hourly_kp(hourly: pd.DataFrame, days: pd.DatetimeIndex) -> np.ndarray:
    """Eight values for each day, NaN where they are not known."""
    times = days.repeat(8) + pd.to_timedelta(np.tile(np.arange(0, 24, 3), len(days)), "h")
    return hourly["kp"].reindex(times).to_numpy(float).reshape(-1, 8)


def find_storms(hourly: pd.DataFrame) -> pd.DataFrame:
    """`start` and `end` are the beginnings of a storm's first and last stormy hours.

    `extreme` is missing where it hangs on an index that is not known.
    """
    hours = hourly.index[is_stormy(hourly["kp"], hourly["dst_nt"])].to_series()
    spans = hours.groupby((hours.diff() >= _DAY).cumsum()).agg(["first", "last"])
    daily, rows = daily_indices(hourly), []
    calm = _calm_days(hourly, daily)
    for start, end in spans.itertuples(index=False):
        days = daily.loc[start.floor("D") : end]
        own = hourly.loc[start:end]
        extreme = ((days["min_dst_nt"] < EXTREME_DST_NT) & (days["max_kp"] >= EXTREME_KP)).any()
        possible = (~(days["min_dst_nt"] >= EXTREME_DST_NT) & ~(days["max_kp"] < EXTREME_KP)).any()
        extreme = extreme if extreme or not possible else None
        peaks = own["dst_nt"].min(), round(own["kp"].max(), 3)
        rows.append(
            [
                f"storm-{start:%Y-%m-%d}",
                start,
                end,
                *peaks,
                extreme,
                days["flux_sfu"].median(),
                _nearest(calm, start, end),
            ]
        )
    return pd.DataFrame(rows, columns=STORM_COLUMNS).astype(
        {"extreme": "boolean", "start": "datetime64[s]", "end": "datetime64[s]"}
    )


def days_of_the_same_storms(days: Iterable[int], kind_of: Callable[[int], str]) -> list[int]:
    """These day numbers, and every other that may hold hours of their storms.

    `kind_of` says whether a day is known as "storm" or "quiet". Stormy hours less than 24 h apart are one storm, so
    it runs on through storm days, also across one day that is not known. A quiet day ends it.
    """
    found = set(days)
    for start, step in [(day, step) for day in found for step in (-1, 1)]:
        day, unknown = start + step, False
        while day not in found and (kind := kind_of(day)) != "quiet" and (kind == "storm" or not unknown):
            found.add(day)
            day, unknown = day + step, kind != "storm"
    return sorted(found)


def _calm_days(hourly: pd.DataFrame, daily: pd.DataFrame) -> pd.DatetimeIndex:
    """Days that are wholly known, are quiet, and do not follow a storm, whose effects outlast it."""
    whole = hourly[["kp", "dst_nt"]].groupby(hourly.index.floor("D")).count().max(axis=1) == 24
    stormy = daily.index[is_stormy(daily["max_kp"], daily["min_dst_nt"])]
    quiet = ~(daily["max_kp"] > _QUIET_KP) & ~(daily["min_dst_nt"] < _QUIET_DST_NT)
    return daily.index[whole & quiet].difference(stormy + _DAY).difference(stormy + 2 * _DAY)


def _nearest(calm: pd.DatetimeIndex, start: pd.Timestamp, end: pd.Timestamp) -> str:
    """Within one solar rotation, and the earlier of two that are equally near."""
    start, end = start.floor("D"), end.floor("D")
    near = calm[calm.searchsorted(start - _ROTATION) : calm.searchsorted(end + _ROTATION, "right")]
    return f"{near[np.argmin(np.maximum(start - near, near - end))]:%Y-%m-%d}" if len(near) else ""


def coverage_gaps(hourly: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp) -> list[str]:
    """The stretches from `start` to before `end` in which a storm could go unseen."""
    gaps, hour = [], pd.Timedelta(hours=1)
    for column, name in (("kp", "Kp"), ("dst_nt", "Dst")):
        known = hourly.index[hourly[column].notna() & (hourly.index >= start) & (hourly.index < end)]
        edges = pd.DatetimeIndex([start - hour, end]).append(known).sort_values()
        for index in np.flatnonzero(np.diff(edges) > hour):
            gaps.append(f"no {name} from {edges[index] + hour:%Y-%m-%d %H:%M} to {edges[index + 1]:%Y-%m-%d %H:%M}")
    return gaps


def as_events(storms: pd.DataFrame, hourly: pd.DataFrame, network: str) -> dict[str, dict[str, Any]]:
    """Catalog events for the storms and their quiet days."""
    daily, events = daily_indices(hourly), {}

    def known(values: Any) -> dict[str, float]:
        return {name: round(float(values[name]), 3) for name in DAILY_INDICES if np.isfinite(values[name])}

    for _, storm in storms.iterrows():
        events[storm["name"]] = {
            "network": network,
            "start": storm["start"].date(),
            "end": storm["end"].date(),
            **known(storm),
        }
        if day := storm["quiet_day"]:
            events[storm["name"]]["quiet"] = f"quiet-{day}"
            events[f"quiet-{day}"] = {
                "network": network,
                "kind": "quiet",
                "start": pd.Timestamp(day).date(),
                **known(daily.loc[day]),
            }
    return events
