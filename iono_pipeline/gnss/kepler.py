"""Broadcast orbits of GPS, Galileo, BeiDou and QZSS (IS-GPS-200, table 20-IV)."""

import math

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.compiled import filling_kernel

# Positions in a record's parameters, which follow the order of a RINEX navigation record.
CLOCK_BIAS, CLOCK_DRIFT, CLOCK_RATE, ISSUE, CRS, DELTA_N, M0, CUC, ECCENTRICITY, CUS, ROOT_A = range(11)
TOE, CIC, OMEGA0, CIS, I0, CRC, OMEGA, OMEGA_DOT, I_DOT, DATA_SOURCE, WEEK = range(11, 22)
HEALTH, GROUP_DELAY, SECOND_GROUP_DELAY = 24, 25, 26
PARAMETERS = 29

_GALILEO, _BEIDOU = 2, 3
_WEEK_S = 604_800.0
_CHUNK = 4096  # samples at a time, so that they stay in the cache from loop to loop


def kepler_states(satellite: Array, clock_time_s: Array, parameters: Array, record: Array, time_s: Array) -> Array:
    """ECEF x, y, z and clock offset, all in metres, of `record[i]` at `time_s[i]`."""
    states = np.empty((len(time_s), 4))
    for start in range(0, len(time_s), _CHUNK):
        rows = slice(start, start + _CHUNK)
        samples = record[rows], time_s[rows]
        age_s, sine, cosine, true, mean, eccentric, correction = np.empty((7, len(time_s[rows])))
        _solve_anomalies(satellite, parameters, *samples, age_s, sine, cosine, true, mean, eccentric, correction)
        _fill_states(satellite, clock_time_s, parameters, *samples, age_s, sine, cosine, true, states[rows])
    return states


@filling_kernel
def _solve_anomalies(
    satellite: Array,
    parameters: Array,
    record: Array,
    time_s: Array,
    age_s: Array,
    sine: Array,
    cosine: Array,
    true: Array,
    mean: Array,
    eccentric: Array,
    correction: Array,
) -> None:
    """Fill in each record's age, the sine and cosine of the eccentric anomaly, and the true anomaly.

    The last three arrays are working space. Each step has a loop of its own, so that the processor can work on
    several samples' sines at once.
    """
    for i in range(len(time_s)):
        p, system = parameters[record[i]], satellite[record[i]] // 100
        gravity = 3.986004418e14 if system in (_GALILEO, _BEIDOU) else 3.986005e14
        # Week numbers in files are often wrong, so the week comes from the clock's calendar time.
        age = time_s[i] - (14.0 if system == _BEIDOU else 0.0) - p[TOE] + _WEEK_S / 2
        age -= np.floor(age / _WEEK_S) * _WEEK_S  # as exact as `%`, and far faster
        age_s[i] = (age + _WEEK_S if age < 0 else age) - _WEEK_S / 2
        mean[i] = p[M0] + (math.sqrt(gravity / (p[ROOT_A] ** 2) ** 3) + p[DELTA_N]) * age_s[i]
    for i in range(len(time_s)):
        eccentric[i], correction[i] = mean[i] + parameters[record[i], ECCENTRICITY] * math.sin(mean[i]), np.inf
    for _ in range(12):  # Newton's method
        for i in range(len(time_s)):
            if not abs(correction[i]) < 1e-12:
                e, anomaly = parameters[record[i], ECCENTRICITY], eccentric[i]
                sine[i], cosine[i] = math.sin(anomaly), math.cos(anomaly)
                correction[i] = (mean[i] - anomaly + e * sine[i]) / (1 - e * cosine[i])
                eccentric[i] += correction[i]
    for i in range(len(time_s)):
        e = parameters[record[i], ECCENTRICITY]
        true[i] = math.atan2(math.sqrt(1 - e * e) * sine[i], cosine[i] - e)


@filling_kernel
def _fill_states(
    satellite: Array,
    clock_time_s: Array,
    parameters: Array,
    record: Array,
    time_s: Array,
    age_s: Array,
    sines: Array,
    cosines: Array,
    true_anomaly: Array,
    states: Array,
) -> None:
    for i in range(len(time_s)):
        p, age, sine, cosine = parameters[record[i]], age_s[i], sines[i], cosines[i]
        system, prn = satellite[record[i]] // 100, satellite[record[i]] % 100
        earth_rate = 7.292115e-5 if system == _BEIDOU else 7.2921151467e-5
        axis, e = p[ROOT_A] ** 2, p[ECCENTRICITY]
        argument = true_anomaly[i] + p[OMEGA]
        sin2, cos2 = math.sin(2 * argument), math.cos(2 * argument)
        argument += p[CUS] * sin2 + p[CUC] * cos2
        radius = axis * (1 - e * cosine) + p[CRS] * sin2 + p[CRC] * cos2
        tilt = p[I0] + p[I_DOT] * age + p[CIS] * sin2 + p[CIC] * cos2
        geostationary = system == _BEIDOU and (prn <= 5 or prn >= 59) and abs(p[I0]) < 0.3
        node = p[OMEGA0] + p[OMEGA_DOT] * age - earth_rate * (p[TOE] + (0.0 if geostationary else age))
        along, across = radius * math.cos(argument), radius * math.sin(argument)
        x = along * math.cos(node) - across * math.cos(tilt) * math.sin(node)
        y = along * math.sin(node) + across * math.cos(tilt) * math.cos(node)
        z = across * math.sin(tilt)
        if geostationary:  # these elements refer to a plane tilted by 5 degrees
            lean, turn = math.radians(-5.0), earth_rate * age
            y, z = y * math.cos(lean) + z * math.sin(lean), z * math.cos(lean) - y * math.sin(lean)
            x, y = x * math.cos(turn) + y * math.sin(turn), y * math.cos(turn) - x * math.sin(turn)
        since = time_s[i] - clock_time_s[record[i]]
        clock = p[CLOCK_BIAS] + (p[CLOCK_DRIFT] + p[CLOCK_RATE] * since) * since
        states[i, 0], states[i, 1], states[i, 2] = x, y, z
        states[i, 3] = (clock - 4.442807633e-10 * e * p[ROOT_A] * sine) * 299_792_458.0
