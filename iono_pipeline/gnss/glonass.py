"""Broadcast orbits of GLONASS: a state vector integrated in the rotating frame."""

import math

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.compiled import kernel, kernel_part

# A record's parameters are the clock, then position, velocity and acceleration (km) and one more for each axis.
HEALTH, CHANNEL = 6, 10
_GRAVITY, _RADIUS_M, _J2, _EARTH_RATE = 3.9860044e14, 6378136.0, 1.0826257e-3, 7.292115e-5


@kernel_part
def _rates(state: Array, p: Array, out: Array) -> None:
    x, y, z = state[0], state[1], state[2]
    squared = x * x + y * y + z * z
    central = _GRAVITY / (squared * math.sqrt(squared))
    oblate = 1.5 * _J2 * central * _RADIUS_M**2 / squared
    common = -central - oblate * (1 - 5 * z * z / squared)
    out[0], out[1], out[2] = state[3], state[4], state[5]
    out[3] = (common + _EARTH_RATE**2) * x + 2 * _EARTH_RATE * state[4] + 1e3 * p[5]
    out[4] = (common + _EARTH_RATE**2) * y - 2 * _EARTH_RATE * state[3] + 1e3 * p[9]
    out[5] = (common - 2 * oblate) * z + 1e3 * p[13]


@kernel
def glonass_states(clock_time_s: Array, parameters: Array, record: Array, time_s: Array) -> Array:
    """ECEF x, y, z and clock offset, all in metres, by Runge-Kutta steps of at most a minute."""
    states = np.empty((len(time_s), 4))
    state, trial, slopes = np.empty(6), np.empty(6), np.zeros((5, 6))
    for i in range(len(time_s)):
        p = parameters[record[i]]
        for axis in range(3):
            state[axis], state[3 + axis] = 1e3 * p[3 + 4 * axis], 1e3 * p[4 + 4 * axis]
        age = time_s[i] - clock_time_s[record[i]]
        steps = int(abs(age) / 60) + 1
        step = age / steps
        for _ in range(steps):
            for stage in range(4):
                reach = 0.0 if stage == 0 else step if stage == 3 else step / 2
                for k in range(6):
                    trial[k] = state[k] + reach * slopes[stage, k]
                _rates(trial, p, slopes[stage + 1])
            for k in range(6):
                state[k] += step * (slopes[1, k] + 2 * slopes[2, k] + 2 * slopes[3, k] + slopes[4, k]) / 6
        states[i, 0], states[i, 1], states[i, 2] = state[0], state[1], state[2]
        states[i, 3] = (p[0] + p[1] * age) * 299_792_458.0
    return states
