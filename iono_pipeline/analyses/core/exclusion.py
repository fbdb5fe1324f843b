"""Leaving out the intervals that a user has judged not to be ionosphere. The stored supertruth keeps them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from iono_pipeline.catalog.exclusions import Exclusion
from iono_pipeline.columns import Array
from iono_pipeline.gnss.signals import SATELLITE_NAMES
from iono_pipeline.truth.supertruth import StationTruth

_ARC_STEP = 1 << 44  # beyond any arc's own number


def _concerned(truth: StationTruth, exclusion: Exclusion) -> Array:
    named = np.array([exclusion.satellite in (None, name) for name in SATELLITE_NAMES])
    return named[truth.samples.satellite] & (exclusion.station in (None, truth.station))


def excluded(truth: StationTruth, exclusions: Sequence[Exclusion]) -> Array:
    time_s, found = truth.samples.time_s, np.zeros(len(truth.samples), bool)
    for exclusion in exclusions:
        found |= _concerned(truth, exclusion) & (time_s >= exclusion.start_s) & (time_s <= exclusion.end_s)
    return found


def without(truth: StationTruth, exclusions: Sequence[Exclusion]) -> StationTruth:
    """Arcs end at each interval, so that no window spans it."""
    if not exclusions:
        return truth
    passed = sum(_concerned(truth, exclusion) & (truth.samples.time_s > exclusion.end_s) for exclusion in exclusions)
    samples = replace(truth.samples, arc=truth.samples.arc + passed * np.int64(_ARC_STEP))
    return replace(truth, samples=samples.take(~excluded(truth, exclusions)))
