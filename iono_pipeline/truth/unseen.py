"""Arcs that end during a steep change. What the delay did next is not in the supertruth, and may have been worse."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from iono_pipeline.columns import Array, Columns, starts
from iono_pipeline.gnss.sampling import on_day, track_key
from iono_pipeline.gnss.signals import SATELLITE_NAMES
from iono_pipeline.truth.glimpses import Glimpses
from iono_pipeline.truth.supertruth import Supertruth

_EDGE_S = 30.0  # the rate at an arc's end is taken over this long, so that faster data show no more noise
_LONGEST_GAP_S = 1200.0
_LEVEL_SIGMAS = 4.0
_SETTING_DEG = 0.5  # an arc that ends this close to the mask has lost nothing above it
_SEEN_BY = np.array(["end of arc", "start of arc", "levels", "first carrier"], object)


class Unseen(NamedTuple):
    """The steepest sign of one break: a change of `change_m` in the `span_s` after `time_s`, and what it was `seen_by`.

    `gap_s` is how long the supertruth is broken there, or None if the satellite does not come back.
    """

    station: str
    satellite: str
    time_s: float
    rate_mm_s: float
    change_m: float
    span_s: float
    gap_s: float | None
    seen_by: str
    elevation_deg: float | None
    source: str


@dataclass(frozen=True, eq=False)
class _Signs(Columns):
    """`row` is the nearest sample of the supertruth, and `gap` the row before which the break lies."""

    row: Array
    gap: Array
    time_s: Array
    span_s: Array
    change_m: Array
    seen_by: Array


def steep_breaks(
    station: str,
    samples: Supertruth,
    sources: Sequence[str],
    glimpses: Glimpses,
    day: int,
    steep_mm_s: float,
    mask_deg: float,
) -> list[Unseen]:
    """Each break of the day that something shows to be steep, the steepest first. `samples` may have margins."""
    if not len(samples):
        return []
    signs = _Signs.concatenate([*_edges(samples, mask_deg), _levels(samples), _glimpsed(samples, glimpses)])
    rate_mm_s = 1e3 * np.abs(signs.change_m) / signs.span_s
    order = np.argsort(-rate_mm_s, kind="stable")
    order = order[(rate_mm_s[order] >= steep_mm_s) & (on_day(signs.time_s[order], day))]

    # A gap that is too long to be one break has one at each end.
    continued = np.append(~starts(samples.satellite), False)
    gap_s = np.where(continued, np.diff(samples.time_s, prepend=0, append=0), np.inf)[signs.gap]
    one_break = gap_s <= _LONGEST_GAP_S
    key = 2 * signs.gap + (~one_break & (signs.row == signs.gap))
    order = order[np.sort(np.unique(key[order], return_index=True)[1])]
    return [
        Unseen(
            station,
            SATELLITE_NAMES[samples.satellite[row]],
            float(signs.time_s[sign]),
            round(float(rate_mm_s[sign]), 1),
            round(float(signs.change_m[sign]), 3),
            float(signs.span_s[sign]),
            float(gap_s[sign]) if one_break[sign] else None,
            _SEEN_BY[signs.seen_by[sign]],
            None if np.isnan(samples.elevation_deg[row]) else round(float(samples.elevation_deg[row]), 1),
            sources[samples.source[row]],
        )
        for sign, row in zip(order, signs.row[order], strict=True)
    ]


def _edges(samples: Supertruth, mask_deg: float) -> list[_Signs]:
    """The last change of each arc, and the first."""
    first = np.flatnonzero(starts(samples.satellite, samples.arc))
    last = np.append(first[1:], len(samples)) - 1
    place_s = track_key(samples.satellite, samples.time_s)
    before = np.maximum(np.searchsorted(place_s, place_s[last] - _EDGE_S, side="right") - 1, first)
    after = np.minimum(np.searchsorted(place_s, place_s[first] + _EDGE_S), last)
    found = []
    for seen_by, (row, gap, start, end) in enumerate(((last, last + 1, before, last), (first, first, first, after))):
        signs = _between(samples, row, gap, start, end, seen_by)
        found.append(signs.take((end > start) & ~(samples.elevation_deg[row] < mask_deg + _SETTING_DEG)))
    return found


def _levels(samples: Supertruth) -> _Signs:
    """The change from one arc to the next, less what the errors of their levels could explain."""
    first = np.flatnonzero(starts(samples.arc) & ~starts(samples.satellite))
    signs = _between(samples, first - 1, first, first - 1, first, 2)
    sigma_m = np.hypot(samples.sigma_m, np.nan_to_num(samples.bias_sigma_m))
    certain_m = np.maximum(np.abs(signs.change_m) - _LEVEL_SIGMAS * np.hypot(sigma_m[first], sigma_m[first - 1]), 0)
    signs.change_m[:] = np.sign(signs.change_m) * certain_m
    return signs.take(signs.span_s <= _LONGEST_GAP_S)


def _between(samples: Supertruth, row: Array, gap: Array, start: Array, end: Array, seen_by: int) -> _Signs:
    span_s, change_m = (values[end] - values[start] for values in (samples.time_s, samples.slant_delay_m))
    return _Signs(row, gap, samples.time_s[start], span_s, change_m, np.full(len(row), seen_by))


def _glimpsed(samples: Supertruth, glimpses: Glimpses) -> _Signs:
    """The receivers' glimpses that fall where no arc of the supertruth runs."""
    place_s = track_key(samples.satellite, samples.time_s)
    glimpsed_s = track_key(glimpses.satellite, glimpses.time_s) + glimpses.span_s / 2
    gap = np.searchsorted(place_s, glimpsed_s)
    before, after = np.maximum(gap - 1, 0), np.minimum(gap, len(samples) - 1)
    row = np.where(np.abs(glimpsed_s - place_s[before]) <= np.abs(place_s[after] - glimpsed_s), before, after)
    covered = (before < after) & (samples.arc[before] == samples.arc[after])
    covered &= samples.satellite[before] == samples.satellite[after]
    signs = _Signs(row, gap, glimpses.time_s, glimpses.span_s, glimpses.change_m, np.full(len(row), 3))
    return signs.take(~covered & (samples.satellite[row] == glimpses.satellite))
