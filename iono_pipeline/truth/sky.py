"""Where each satellite was when it sent each sample, and how far its signal travelled."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array, Columns, starts
from iono_pipeline.gnss.geometry import Geodetic, look_angles, signal_range_m, troposphere_m
from iono_pipeline.gnss.orbits import OrbitChoice, Orbits
from iono_pipeline.gnss.signals import LIGHT_M_S, TYPICAL_RANGE_M
from iono_pipeline.stats.running import group_median
from iono_pipeline.truth.measurements import Measurements
from iono_pipeline.truth.position import CodeFix, code_fix, fix_epochs
from iono_pipeline.truth.windows import differences

_ABSURD_FLIGHT_S = 2.0
_TROPOSPHERE_DOUBT = 0.2


@dataclass(frozen=True, eq=False)
class Sky(Columns):
    """`path_m` is the modelled range, satellite clock and troposphere, and `path_step_m` its change in one step.

    `path_doubt_m` is how wrong the tropospheric part of that change may be.
    """

    elevation_deg: Array
    azimuth_deg: Array
    path_m: Array
    path_step_m: Array
    path_doubt_m: Array


def _flight_s(data: Measurements, code_m: Array) -> Array:
    """The time tag less the time of transmission: from the code, or a typical one where that is missing or absurd."""
    typical_s = data.tag_s - data.time_s + TYPICAL_RANGE_M / LIGHT_M_S
    flight_s = code_m / LIGHT_M_S
    return np.where(np.abs(flight_s - typical_s) < _ABSURD_FLIGHT_S, flight_s, typical_s)


def fix_position(data: Measurements, orbits: Orbits, choice: OrbitChoice) -> CodeFix | None:
    epoch = data.epochs.number
    rows = fix_epochs(epoch)
    rows = rows[orbits.has_clock(choice.take(rows))]
    data, choice = data.take(rows), choice.take(rows)
    code_m = data.ionosphere_free(data.first_code_m, data.second_code_m)
    sent_s = data.tag_s - _flight_s(data, code_m)
    clock_m = orbits.states(choice, sent_s)[:, 3]
    states = orbits.states(choice, sent_s - clock_m / LIGHT_M_S)
    return code_fix(epoch[rows] * 10 + data.satellite // 100, code_m + clock_m, states[:, :3])


def model_sky(data: Measurements, orbits: Orbits, choice: OrbitChoice, receiver_m: Array) -> Sky:
    """The time of transmission comes from the code, which makes receiver clock jumps and drifting tags harmless."""
    flight_s = _flight_s(data, data.first_code_m)
    coded = flight_s == data.first_code_m / LIGHT_M_S
    states = orbits.states(choice, data.tag_s - flight_s)

    # Where the code is missing or wild, the other satellites tell what it should have been.
    epochs, epoch = data.epochs.time_s, data.epochs.number
    expected_m = path_m = signal_range_m(receiver_m, states[:, :3]) - states[:, 3]
    clock_m = group_median(np.where(coded, data.first_code_m - path_m, np.nan), epoch, len(epochs))
    if (known := np.isfinite(clock_m)).any():
        expected_m = path_m + np.interp(epochs, epochs[known], clock_m[known])[epoch]
    wild = np.flatnonzero(np.abs(flight_s * LIGHT_M_S - expected_m) > 1000)
    flight_s[wild] = expected_m[wild] / LIGHT_M_S
    states[wild] = orbits.states(choice.take(wild), (data.tag_s - flight_s)[wild])
    path_m[wild] = signal_range_m(receiver_m, states[wild, :3]) - states[wild, 3]

    look = look_angles(receiver_m, states[:, :3])
    height_m = Geodetic.from_ecef(receiver_m).height_m
    step_m = differences(path_m)
    # Ephemerides differ by decimetres, so both ends of a step must use the same one.
    switches = np.flatnonzero(starts(choice.record, choice.window) & ~starts(data.satellite))
    before = orbits.states(choice.take(switches), (data.tag_s - flight_s)[switches - 1])
    step_m[switches] = path_m[switches] - signal_range_m(receiver_m, before[:, :3]) + before[:, 3]
    air_m = troposphere_m(look.elevation_deg, height_m)
    air_step_m = differences(air_m)
    doubt_m = _TROPOSPHERE_DOUBT * np.abs(air_step_m)
    return Sky(look.elevation_deg, look.azimuth_deg, path_m + air_m, step_m + air_step_m, doubt_m)
