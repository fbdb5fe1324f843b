"""What a block keeps of its grids: every epoch's messages, detector and gradients, and the pierce points."""

import math
from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum

import numpy as np
import xarray as xr

from iono_pipeline.analyses.grid.network import Network
from iono_pipeline.columns import Array, runs, starts, units_of
from iono_pipeline.sbas.coverage import Coverage
from iono_pipeline.sbas.estimators.harmonic import harmonic_gradients
from iono_pipeline.sbas.ground import Grids, on_grid
from iono_pipeline.sbas.mask import Mask
from iono_pipeline.sbas.message import Broadcast
from iono_pipeline.sbas.soundings import local_axes

GRADIENTS = ("east_mm_km", "north_mm_km", "rate_mm_s")
# They are kept only to be drawn, and the truth table has them all.
MOST_PIERCE_POINTS = 300


class State(IntEnum):
    """Of a grid point. It begins as Coverage does."""

    QUIET = Coverage.MONITORED
    OUT_OF_REACH = Coverage.OUT_OF_REACH
    TOO_FEW_STATIONS = Coverage.TOO_FEW_STATIONS
    TOO_FEW_POINTS = Coverage.TOO_FEW_POINTS
    TOO_FEW_RESIDUALS = 4
    TRIPPED = 5
    DO_NOT_USE = 6


def states(grids: Grids, broadcasts: Sequence[Broadcast]) -> Array:
    """The `State` by estimator, epoch and grid point."""
    state = np.where(grids.irregularity > 1, State.TRIPPED, grids.coverage)
    covered = grids.coverage == Coverage.MONITORED
    reasons = State.DO_NOT_USE, State.TOO_FEW_RESIDUALS
    return np.array(
        [np.select([sent.do_not_use, covered & ~sent.monitored], reasons, state) for sent in broadcasts], "u1"
    )


def grid_detail(network: Network, mask: Mask, grids: Grids) -> xr.Dataset:
    broadcasts, both = list(grids.broadcasts.values()), ("epoch", "point")
    variables = {
        "time_s": ("epoch", network.epochs_s),
        "latitude_deg": ("point", mask.latitude_deg),
        "longitude_deg": ("point", mask.longitude_deg),
        "delay_m": (("estimator", *both), np.array([sent.delay_m for sent in broadcasts], np.float32)),
        "give_indicator": (("estimator", *both), np.array([sent.give_indicator for sent in broadcasts])),
        "state": (("estimator", *both), states(grids, broadcasts)),
        "irregularity": (both, grids.irregularity.astype(np.float32)),
        "disturbed": ("epoch", grids.disturbed.astype(np.uint8)),
    }
    if "harmonic" in grids.broadcasts:
        variables |= {name: (both, values) for name, values in _gradients(network, mask, grids).items()}
    variables |= {f"pierce_{name}": ("pierce", values) for name, values in _pierce_points(network).items()}
    metadata = {"estimators": list(grids.broadcasts), "stations": list(network.station_names)}
    return xr.Dataset(
        {name: (*variable, units_of(name)) for name, variable in variables.items()},
        attrs=metadata | {"shell_height_km": network.shell_height_km},
    )


def _gradients(network: Network, mask: Mask, grids: Grids) -> dict[str, Array]:
    ground, monitored = network.ground, grids.coverage == Coverage.MONITORED
    survey = ground.survey(network.soundings, mask, network.epochs_s, monitored)
    gradients = harmonic_gradients(replace(survey, harmonic_states=grids.harmonic_states))
    found = {name: on_grid(monitored, values).astype(np.float32) for name, values in gradients.arrays().items()}
    before = ground.coverage(network.soundings, mask, network.epochs_s - ground.settings.epoch_s)
    found["rate_mm_s"][before != Coverage.MONITORED] = np.nan
    return found


def _pierce_points(network: Network) -> dict[str, Array]:
    rows = np.flatnonzero(network.counted)
    epochs = [rows[epoch] for epoch in runs(starts(network.soundings.time_s[rows]))]
    thinned = [epoch[:: math.ceil(len(epoch) / MOST_PIERCE_POINTS)] for epoch in epochs]
    kept = network.soundings.take(np.concatenate(thinned))
    # The way back to the station, as a heading at the pierce point.
    east, north = local_axes(kept.direction)
    heading_deg = np.degrees(np.arctan2(np.vecdot(kept.site, east), np.vecdot(kept.site, north)))
    drawn = {name: getattr(kept, name) for name in ("latitude_deg", "longitude_deg", "elevation_deg", "delay_m")}
    return {
        "time_s": kept.time_s,
        "station": kept.station.astype(np.int32),
        "satellite": kept.satellite,
        **{name: values.astype(np.float32) for name, values in (drawn | {"heading_deg": heading_deg}).items()},
    }
