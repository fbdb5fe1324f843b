"""A study of the residual-based GIVE, with a known ionosphere and known errors along given lines of sight."""

from dataclasses import dataclass, replace

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.gnss.geometry import EARTH_RADIUS_KM, Geodetic, obliquity
from iono_pipeline.gnss.time import DAY_S
from iono_pipeline.sbas.mask import Mask, node_of
from iono_pipeline.sbas.message import Broadcast
from iono_pipeline.sbas.residuals import RESIDUAL_INTERVAL_S, ResidualGive, residual_give
from iono_pipeline.sbas.soundings import Soundings, coordinates_deg, further_along
from iono_pipeline.simulation.ionosphere import LAYERS, Ionosphere
from iono_pipeline.simulation.receiver import ERRORS, Markov

UPDATE_S = 300
SOURCES = ("receiver", "inter_frequency", "multipath")
_ESTIMATION = Markov(0.3, 900)
_QUIET = Ionosphere(Geodetic(0, 0, 0), 0, storm=0)


@dataclass(frozen=True, eq=False)
class Study:
    """By epoch and grid point: the GIVE with each source of error `removed`, and the error that it has to bound."""

    removed: dict[str, ResidualGive]
    error_m: Array


def study_give(soundings: Soundings, mask: Mask, epochs_s: Array, shell_radius_km: float, seed: int) -> Study:
    """Only the soundings' geometry is used. The epochs lie in one day, and the soundings begin an update earlier.

    A grid is the truth plus an estimation error. It must stay bounded until the next one.
    """
    day = int(epochs_s[0] // DAY_S)
    times_s = np.union1d(epochs_s - UPDATE_S, epochs_s)
    grid_s, node = np.broadcast_arrays(times_s[:, None], node_of(mask.latitude_deg, mask.longitude_deg))
    estimation_m = _drawn(_ESTIMATION, [seed, len(SOURCES)], day, node.ravel(), grid_s.ravel()).reshape(node.shape)
    true_m, later_m = (
        _QUIET.vertical_delay_m(mask.latitude_deg, mask.longitude_deg, grid_s + s) for s in (0, UPDATE_S)
    )
    broadcast = Broadcast.quantised(times_s, mask, np.maximum(true_m + estimation_m, 0), np.zeros(node.shape))
    error_m = np.maximum(np.abs(broadcast.delay_m - true_m), np.abs(broadcast.delay_m - later_m))

    track = soundings.station.astype(np.int64) * 1000 + soundings.satellite
    owners = {"receiver": track, "inter_frequency": soundings.station, "multipath": track}
    errors_m = {
        name: _drawn(getattr(ERRORS["storms-paper"], name), [seed, number], day, owners[name], soundings.time_s)
        for number, name in enumerate(SOURCES)
    }
    slant_m, removed = _slant_m(soundings, shell_radius_km) + sum(errors_m.values()), {}
    factor, before = (
        obliquity(soundings.elevation_deg, shell_radius_km - EARTH_RADIUS_KM),
        times_s.searchsorted(epochs_s) - 1,
    )
    for name, without_m in {"none": np.zeros(len(soundings)), **errors_m}.items():
        found = residual_give(broadcast, replace(soundings, delay_m=(slant_m - without_m) / factor), UPDATE_S)
        removed[name] = ResidualGive(found.give_m[before], found.bias_m[before])
    return Study(removed, error_m[before + 1])


def _slant_m(soundings: Soundings, shell_radius_km: float) -> Array:
    total_m = np.zeros(len(soundings))
    for height_km, share in LAYERS.items():
        place_deg = coordinates_deg(further_along(soundings, shell_radius_km, EARTH_RADIUS_KM + height_km))
        vertical_m = _QUIET.vertical_delay_m(*place_deg, soundings.time_s)
        total_m += share * obliquity(soundings.elevation_deg, height_km) * vertical_m
    return total_m


def _drawn(error: Markov, seed: list[int], day: int, owner: Array, time_s: Array) -> Array:
    """Each owner's error is drawn for the whole day, so it is the same whichever part of the day is studied."""
    step = ((time_s - day * DAY_S + UPDATE_S) // RESIDUAL_INTERVAL_S).astype(int)
    steps, (owners, which) = (DAY_S + UPDATE_S) // RESIDUAL_INTERVAL_S, np.unique(owner, return_inverse=True)
    series = [
        error.draw(steps, RESIDUAL_INTERVAL_S, np.random.default_rng([*seed, day, one])) for one in owners.tolist()
    ]
    return np.reshape(series, (-1, steps))[which, step]
