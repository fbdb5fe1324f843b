"""Confidence intervals of containment bounds, by reweighting whole independent events.

A plain bootstrap takes the worst event seen for the worst that there is, and so fails where it matters. Here each
draw also gives a random weight to one event that was not seen: a worse one for the upper end, and a calm one for the
lower. For events of one sample each, and an unseen one without limit, that is Clopper and Pearson's exact interval.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.stats.histogram import BINS, Histograms, bin_edges, bin_of, upper_edges

CONFIDENCE = 0.95
UNSEEN_FACTOR = 3.0  # the unseen event is this many times as large as the worst one seen
# The events of equal size that a bound of up to each percent needs. A storm in 3% of events sets the 99% bound, and
# a hundred events hold one 19 times in 20. Beyond 99.9% no number that a store could hold gave coverage.
_LEAST_EVENTS = {95: 10, 99.9: 100}
_DRAWS = 1000


@dataclass(frozen=True, eq=False)
class Intervals:
    """`low` and `high` have a row for each histogram and a column for each percent. Where they are NaN, `note` says
    why. `blocks` counts the blocks that have samples in the row.
    """

    low: Array
    high: Array
    blocks: Array
    note: Array


def _least_events(percent: float) -> float:
    return next((events for up_to, events in _LEAST_EVENTS.items() if percent <= up_to), np.inf)


def events_reaching(histograms: Histograms, blocks: Sequence[Histograms], percents: Sequence[float]) -> Array:
    """How many blocks have a sample at or beyond each bound, with a row for each histogram and a column a percent."""
    # A bound is its bin's upper edge, so a block reaches it with a sample in the bin below that edge.
    bound_bins = np.array([bin_of(histograms.bound(percent) * (1 - 1e-5)) for percent in percents]).T
    row_of = {label: row for row, label in enumerate(histograms.labels)}
    reaching = np.zeros(bound_bins.shape, np.int64)
    for block in blocks:
        for label, largest_bin in zip(block.labels, bin_of(block.maximum), strict=True):
            if label in row_of:
                reaching[row_of[label]] += largest_bin >= bound_bins[row_of[label]]
    return reaching


def bound_intervals(histograms: Histograms, blocks: Sequence[Histograms], percents: Sequence[float]) -> Intervals:
    """The interval of each bound, from `blocks` that are independent events and add up to `histograms`.

    Whether one is given depends on the numbers of samples alone. A test of their values would pass just those trials
    that missed the storms, whose intervals are the wrong ones.
    """
    counts_of = defaultdict(list)
    for block in blocks:
        for label, counts in zip(block.labels, block.counts, strict=True):
            counts_of[label].append(counts)
    low, high = np.full((2, len(histograms), len(percents)), np.nan)
    notes = np.full(len(histograms), "not resampled", object)
    supported = np.array([histograms.supports(percent) for percent in percents]).T
    needed = np.array([_least_events(percent) for percent in percents])
    for row, label in enumerate(histograms.labels):
        if not (events := counts_of[label]):
            continue
        sizes = np.array([counts.sum() for counts in events], float)
        effective = round(sizes.sum() ** 2 / (sizes @ sizes))
        given = supported[row] & (effective >= needed)
        if given.any():
            low[row, given], high[row, given] = _ends(events, np.array(percents)[given])
        notes[row] = "" if given.all() else _why_blank(len(events), effective, percents[int(given.argmin())])
    return Intervals(low, high, np.array([len(counts_of[label]) for label in histograms.labels], np.int64), notes)


def _why_blank(events: int, effective: int, percent: float) -> str:
    """The reason for the first bound that has no interval. Those above it have none either."""
    needed = _least_events(percent)
    if needed == np.inf:
        return f"none is reliable beyond {max(_LEAST_EVENTS):g}%"
    if effective >= needed:
        return f"too few samples for {percent:g}%"
    have = str(events) if effective == events else f"{events}, worth {effective} of equal size"
    return f"{percent:g}% needs {needed} independent episodes; has {have}"


@lru_cache(maxsize=8)
def _weights(events: int) -> Array:
    """The Bayesian bootstrap's, with a row for each draw."""
    return np.random.default_rng(0).exponential(size=(_DRAWS, events))


def _ends(events: Sequence[Array], percents: Array) -> tuple[list[float], list[float]]:
    """The lower and the upper end for each percent, from the counts of each event."""
    bins = max(len(counts) for counts in events)
    beyond = np.zeros((bins + 1, len(events)))  # the samples in each bin or a later one
    for column, counts in enumerate(events):
        beyond[: len(counts), column] = np.cumsum(counts[::-1])[::-1]
    edges = bin_edges(BINS)
    worse = beyond.max(axis=1)[np.minimum(bin_of(edges / UNSEEN_FACTOR), bins)]
    weights = _weights(len(events) + 1)
    totals = weights @ np.append(beyond[0], beyond[0].max())

    def bound_bin(percent: float, unseen: Array, share_of_draws: float) -> int:
        """The first bin that holds the bound in this share of the draws."""

        def contains(place: int) -> bool:
            outside = weights @ np.append(beyond[min(place + 1, bins)], unseen[place + 1])
            return bool(np.mean(outside <= totals * (1 - percent / 100)) >= share_of_draws)

        return bisect_left(range(BINS - 1), True, key=contains)

    outside_share, calm = (1 - CONFIDENCE) / 2, np.zeros(BINS + 1)
    return (
        [edges[bound_bin(percent, calm, outside_share)] for percent in percents],
        [upper_edges()[bound_bin(percent, worse, 1 - outside_share)] for percent in percents],
    )
