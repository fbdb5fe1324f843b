"""A station's samples at the epochs that spatial analyses compare, whenever its receivers took them."""

from dataclasses import replace

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.gnss.sampling import Grid, is_multiple, spacing_s
from iono_pipeline.truth.supertruth import StationTruth, Supertruth

_STRAIGHT = ("elevation_deg", "ipp_lat_deg", "slant_delay_m", "vertical_delay_m")
_CIRCULAR = {"azimuth_deg": 0.0, "ipp_lon_deg": -180.0}


def at_epochs(truth: StationTruth, epoch_s: float) -> tuple[StationTruth, Array]:
    """The samples at multiples of `epoch_s`, and the times of the samples that could not be brought to theirs.

    A receiver may sample at, say, 13 and 43 seconds past the minute. Its delay is then interpolated within each arc.
    """
    samples, grid = truth.samples, truth.grid
    on_epoch = is_multiple(samples.time_s, epoch_s)
    if on_epoch.all():
        return truth, np.empty(0)
    epochs_s = grid.epochs_s(samples.time_s)
    interval_s = spacing_s(epochs_s)
    offset_s = epochs_s - np.floor(epochs_s / interval_s + 0.5) * interval_s
    if not offset_s.any():
        return replace(truth, samples=samples.take(on_epoch)), np.empty(0)

    epoch = np.searchsorted(epochs_s, grid.snap(samples.time_s))
    rows = np.flatnonzero(is_multiple(samples.time_s - offset_s[epoch], epoch_s))
    offset_s, interval_s = offset_s[epoch[rows]], interval_s[epoch[rows]]
    beside = np.clip(rows - np.sign(offset_s).astype(int), 0, len(samples) - 1)
    apart_s = np.abs(samples.time_s[beside] - samples.time_s[rows])
    joined = (samples.arc[beside] == samples.arc[rows]) & (samples.satellite[beside] == samples.satellite[rows])
    usable = (offset_s == 0) | (joined & (apart_s == interval_s))
    moved = _between(samples.take(rows), samples.take(beside), np.abs(offset_s) / interval_s)
    moved = replace(moved, time_s=samples.time_s[rows] - offset_s).take(usable)
    # Where the receiver restarts on another second, two samples can meet at one epoch.
    first = np.append(True, (np.diff(moved.time_s) != 0) | (np.diff(moved.satellite) != 0))[: len(moved)]
    return replace(truth, grid=Grid(grid.interval_s), samples=moved.take(first)), samples.time_s[rows[~usable]]


def _between(start: Supertruth, end: Supertruth, share: Array) -> Supertruth:
    """The samples a `share` of the way from `start` to `end`."""
    columns, far = start.arrays(), end.arrays()
    for name in _STRAIGHT:
        columns[name] = columns[name] + share * (far[name] - columns[name])
    for name, lowest_deg in _CIRCULAR.items():
        turn_deg = (far[name] - columns[name] + 180) % 360 - 180
        columns[name] = (columns[name] + share * turn_deg - lowest_deg) % 360 + lowest_deg
    return Supertruth(**columns)
