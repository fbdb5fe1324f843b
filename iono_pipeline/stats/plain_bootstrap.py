"""The intervals of earlier releases, which are too narrow. They serve only the strata of the products of those
releases, which are finished when they are read and must stay as they were."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.stats.histogram import Histograms, upper_edges
from iono_pipeline.stats.resampling import CONFIDENCE, Intervals

TOO_NARROW = "by an earlier release's method, whose intervals are too narrow; run the event again"
_LEAST_BLOCKS = 5
_DRAWS = 400


@lru_cache(maxsize=8)
def _weights(blocks: int) -> Array:
    return np.random.default_rng(0).multinomial(blocks, np.full(blocks, 1 / blocks), _DRAWS).astype(float)


def plain_intervals(histograms: Histograms, blocks: Sequence[Histograms], percents: Sequence[float]) -> Intervals:
    """The percentile bootstrap. Each row is resampled from the blocks that have samples in it."""
    owners = defaultdict(list)
    for block in blocks:
        for row, label in enumerate(block.labels):
            owners[label].append((block.counts[row], block.maximum[row]))
    low, high = np.full((2, len(histograms), len(percents)), np.nan)
    for row, label in enumerate(histograms.labels):
        if len(owners[label]) >= _LEAST_BLOCKS:
            drawn = np.sort(_drawn_bounds(owners[label], np.array(percents) / 100), axis=0)
            outside = math.floor(_DRAWS * (1 - CONFIDENCE) / 2)
            low[row], high[row] = drawn[outside], drawn[-1 - outside]
    drawn_from = np.array([len(owners[label]) for label in histograms.labels], np.int64)
    return Intervals(low, high, drawn_from, np.full(len(histograms), TOO_NARROW, object))


def _drawn_bounds(blocks: Sequence[tuple[Array, float]], shares: Array) -> Array:
    """Bisecting the bins spares adding up a whole histogram for each draw."""
    cumulative = np.zeros((max(len(counts) for counts, _ in blocks), len(blocks)))
    for column, (counts, _) in enumerate(blocks):
        cumulative[: len(counts), column] = counts
    cumulative, weights = cumulative.cumsum(axis=0), _weights(len(blocks))
    rank = np.ceil(np.outer(weights @ cumulative[-1], shares) * (1 - 1e-15))
    # A pooled bound lies between those of the blocks themselves.
    block_bins = np.count_nonzero(cumulative[:, :, None] < np.outer(cumulative[-1], shares) * (1 - 1e-15), axis=0)
    first, last = (np.tile(edge, (_DRAWS, 1)) for edge in (block_bins.min(axis=0), block_bins.max(axis=0)))
    while (first < last).any():
        middle = (first + last) // 2
        enough = np.einsum("dpb,db->dp", cumulative[middle], weights) >= rank
        first, last = np.where(enough, first, middle + 1), np.where(enough, middle, last)
    largest = np.where(weights > 0, [maximum for _, maximum in blocks], 0).max(axis=1)
    return np.minimum(upper_edges()[last], largest[:, None])
