"""Mergeable histograms of absolute values, and the containment bounds read from them.

A value's bin is the top 16 bits of float32(value + 1/32). That makes every bin narrower than 1 mm or 1% of its
values, and costs a kernel one shift.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property

import numpy as np
from scipy.special import ndtri

from iono_pipeline.columns import Array, Columns

# Kernels inline these three. Changing one changes what stored counts mean.
BIN_OFFSET = 1 / 32
FIRST_BIN = 122 << 7
BINS = 25 << 7  # up to 1048 km


def bin_of(values: Array) -> Array:
    bits = (np.abs(values) + BIN_OFFSET).astype(np.float32).view(np.int32)
    return np.minimum((bits >> 16) - FIRST_BIN, BINS - 1)


def bin_edges(bins: int) -> Array:
    """The `bins + 1` edges of the first `bins` bins."""
    bits = (np.arange(bins + 1, dtype=np.int32) + FIRST_BIN) << 16
    return bits.view(np.float32).astype(np.float64) - BIN_OFFSET


@cache
def upper_edges() -> Array:
    """The last bin holds everything beyond it."""
    return np.append(bin_edges(BINS)[1:-1], np.inf)


def gaussian_multiple(percent: float) -> float:
    """The sigmas that contain this share of a Gaussian: 3.29 for 99.9."""
    return float(-ndtri((100 - percent) / 200))


@dataclass(frozen=True, eq=False)
class Histograms(Columns):
    """One histogram for each row. A row is known by its `group` (such as a model) and `position` (a horizon).

    `origin` says where the row's maximum came from. Empty rows and trailing empty bins are left out.
    """

    group: Array
    position: Array
    counts: Array
    maximum: Array
    origin: Array

    @classmethod
    def from_grid(
        cls, groups: Sequence[str], positions: Array, counts: Array, maximum: Array, origin: Array
    ) -> "Histograms":
        """Histograms from arrays whose first two axes are group and position."""
        used = np.flatnonzero(counts.any(axis=(0, 1)))
        counts = counts[..., : used[-1] + 1 if len(used) else 0]
        group, position = np.nonzero(counts.any(axis=2))
        return cls(
            np.array(groups, object)[group],
            np.asarray(positions, float)[position],
            counts[group, position].astype(np.int64),
            maximum[group, position],
            origin[group, position],
        )

    @classmethod
    def merge(cls, parts: Sequence["Histograms"]) -> "Histograms":
        """Add counts and keep the greatest maximum. Ties go to the first origin in text order."""
        parts = [part for part in parts if len(part)]
        labels = sorted({label for part in parts for label in part.labels})
        if len(parts) == 1 and parts[0].labels == labels and parts[0].counts.dtype == np.int64:
            return parts[0]
        row_of = {label: row for row, label in enumerate(labels)}
        counts = np.zeros((len(labels), max((part.counts.shape[1] for part in parts), default=0)), np.int64)
        maximum, origin = np.full(len(labels), -np.inf), np.full(len(labels), "", object)
        for part in parts:
            rows = np.array([row_of[label] for label in part.labels], int)
            for row, added in zip(rows.tolist(), part.counts, strict=True):  # in place, unlike a fancy index
                counts[row, : len(added)] += added
            wins = (part.maximum > maximum[rows]) | ((part.maximum == maximum[rows]) & (part.origin < origin[rows]))
            maximum[rows[wins]], origin[rows[wins]] = part.maximum[wins], part.origin[wins]
        group = np.array([label[0] for label in labels], object)
        return cls(group, np.array([label[1] for label in labels], float), counts, maximum, origin)

    @cached_property
    def labels(self) -> list[tuple[str, float]]:
        return list(zip(self.group, self.position.tolist(), strict=True))

    @property
    def samples(self) -> Array:
        return self.counts.sum(axis=1)

    def bound(self, percent: float) -> Array:
        """The upper edge of the bin of the ceil(p n)-th smallest value, or the maximum if that is less."""
        share = Fraction(str(percent)) / 100
        ranks = np.array([math.ceil(share * int(samples)) for samples in self.samples], np.int64)
        bins = (np.cumsum(self.counts, axis=1) < ranks[:, None]).sum(axis=1)
        return np.minimum(upper_edges()[bins], self.maximum)

    def overbound_sigma(self) -> Array:
        """The least sigma whose zero-mean Gaussian exceeds every x from the median up at least as often as the samples.

        Below the median no sigma need cover a histogram, however Gaussian its source, so the core is left out.
        """
        at_least = np.cumsum(self.counts[:, ::-1], axis=1)[:, ::-1]
        in_tail = (self.counts > 0) & (at_least - self.counts < self.samples[:, None] / 2)
        row, place = np.nonzero(in_tail)
        multiple = -ndtri(np.minimum(at_least[row, place] / self.samples[row], 0.5) / 2)
        sigma = np.zeros(len(self))
        np.maximum.at(sigma, row, np.minimum(upper_edges()[place], self.maximum[row]) / multiple)
        return sigma

    def supports(self, percent: float) -> Array:
        """Whether a row has the 1/(1 - p) samples that its bound needs."""
        return self.samples >= math.ceil(100 / (100 - Fraction(str(percent))))
