"""The histograms of gradients, and the tallies of those that are left out of them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TypeVar

import numpy as np

from iono_pipeline.analyses.core.counting import Counting
from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.core.strata import Cells
from iono_pipeline.analyses.gradients.methods import Gradients
from iono_pipeline.analyses.gradients.tracks import Tracks
from iono_pipeline.columns import Array

Kind = TypeVar("Kind", bound=Gradients)
_AT_ONCE = 1_000_000


def in_batches(parts: Iterable[Kind]) -> Iterator[list[Kind]]:
    """About a million gradients at a time, since a dense network has many pairs for each sample."""
    batch, size = [], 0
    for part in parts:
        batch.append(part)
        size += len(part)
        if size >= _AT_ONCE:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def count_gradients(tracks: Tracks, method: str, found: Gradients, values: Mapping[str, Array]) -> Partial:
    """A histogram for each of `values`. A gradient lies in the strata of its first sample and of both its stations."""
    too_close = np.isnan(found.vertical_mm_km)
    left_out = {
        f"{method}s_too_close": too_close,
        f"{method}s_too_uncertain": ~too_close & ~found.precise,
        f"{method}s_of_poor_stations": found.precise & found.poor,
    }
    counted = np.flatnonzero(found.counted)
    counted = counted[np.lexsort((found.second[counted], found.first[counted]))]
    first, second = found.first[counted], found.second[counted]

    def count(items: Array, cells: Cells) -> Partial:
        counting = Counting(cells, lambda item: tracks.found.describe_pair(first[items[item]], second[items[item]]))
        for name, gradients in values.items():
            counting.add(name, 0, np.round(gradients[counted[items]], 7))
        return counting.partial()

    partial = tracks.found.by_stratum(count, first, second) if len(counted) else Partial()
    return partial.with_tallies({name: marked.sum() for name, marked in left_out.items()})
