"""One station's supertruth over several days."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from iono_pipeline.truth.supertruth import StationTruth, Supertruth


def join_days(days: Sequence[StationTruth]) -> StationTruth:
    """A station's days as one. It takes the grid of the first."""
    if len(days) == 1:
        return days[0]
    first_source = np.cumsum([0, *(len(day.sources) for day in days)])
    parts = [
        replace(day.samples, source=day.samples.source + first) for day, first in zip(days, first_source, strict=False)
    ]
    samples = Supertruth.concatenate(parts)
    samples = samples.take(np.lexsort((samples.time_s, samples.satellite)))
    return replace(days[0], samples=samples, sources=tuple(source for day in days for source in day.sources))
