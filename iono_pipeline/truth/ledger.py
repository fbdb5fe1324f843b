"""The count of samples that each step leaves out."""

from collections import Counter

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.gnss.sampling import on_day

# In the order in which they apply. A receiver-day's samples read are its samples kept plus all of these.
RECEIVER_REASONS = (
    "duplicate",
    "no_signal_pair",
    "no_orbit",
    "unhealthy",
    "no_position",
    "below_mask",
    "thinned",
    "stray_time",
    "short_arc",
    "no_code",
)


class Ledger:
    """Counts the samples of one day. Those in its margins belong to the neighbouring days' ledgers."""

    def __init__(self, day: int) -> None:
        self.day = day
        self.counts: Counter[str] = Counter()
        self.without_orbit: list[str] = []

    def add(self, reason: str, time_s: Array) -> None:
        if count := int(np.count_nonzero(on_day(time_s, self.day))):
            self.counts[reason] += count

    def keep(self, wanted: Array, time_s: Array, reason: str) -> Array:
        """The indices of the wanted rows. The others are counted under `reason`."""
        self.add(reason, time_s[~wanted])
        return np.flatnonzero(wanted)
