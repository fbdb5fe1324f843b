"""Sorting days and peaks into those that can be taken as independent of one another."""

import numpy as np

from iono_pipeline.columns import Array

_LEAST_DAYS_APART = 3  # one missing or calm day does not end a storm
_LEAST_PART_DAYS = 5  # longer than a storm


def independent_events(days: Array) -> Array:
    """The number of each day's event, rising from 0. `days` are whole numbers, distinct and in order.

    All stations of a day share its weather, and a storm lasts for days, so a run of days is one event. A long run is
    cut into equal parts of at least five days.
    """
    events = np.zeros(len(days), np.int64)
    first_event = 0
    for run in np.split(np.arange(len(days)), np.flatnonzero(np.diff(days) >= _LEAST_DAYS_APART) + 1):
        parts = max(len(run) // _LEAST_PART_DAYS, 1)
        events[run] = first_event + np.arange(len(run)) * parts // max(len(run), 1)
        first_event += parts
    return events


def is_peak(time_s: Array, values: Array, apart_s: float) -> Array:
    """Whether each value is the largest within `apart_s` on either side. Of equal ones the earliest is."""
    order = np.argsort(time_s, kind="stable")
    time_s, values = time_s[order], values[order]
    first, stop = np.searchsorted(time_s, time_s - apart_s), np.searchsorted(time_s, time_s + apart_s, "right")
    found = np.zeros(len(order), bool)
    for place, row in enumerate(order):
        found[row] = first[place] + values[first[place] : stop[place]].argmax() == place
    return found
