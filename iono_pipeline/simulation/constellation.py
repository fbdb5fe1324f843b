"""A GPS-like constellation whose ephemerides describe its orbits exactly."""

import numpy as np

from iono_pipeline.gnss import kepler
from iono_pipeline.gnss.broadcast import Ephemerides
from iono_pipeline.gnss.geometry import EARTH_RATE_RAD_S
from iono_pipeline.gnss.time import DAY_S, WEEK_S

SATELLITES = 30
_PLANES, _ROOT_A, _NODE_RATE_RAD_S = 6, 5153.7, -8e-9
_RECORD_EVERY_S = 7200
_ACCURACY, _CLOCK_ISSUE, _SENT, _FIT_HOURS = 23, 26, 27, 28


def make_ephemerides(first_day: int, last_day: int, rng: np.random.Generator) -> Ephemerides:
    """A record every two hours, from the first day's start to the last day's end."""
    times_s = np.arange(first_day * DAY_S, (last_day + 1) * DAY_S + 1, _RECORD_EVERY_S, dtype=float)
    time_s, index = (grid.ravel() for grid in np.meshgrid(times_s, np.arange(SATELLITES), indexing="ij"))
    elapsed_s, plane, slot = time_s - times_s[0], index % _PLANES, index // _PLANES

    def drawn(low: float, high: float) -> np.ndarray:
        return rng.uniform(low, high, SATELLITES)[index]

    def wrapped(angle: np.ndarray) -> np.ndarray:
        return (angle + np.pi) % (2 * np.pi) - np.pi

    p = np.zeros((len(index), kepler.PARAMETERS))
    p[:, kepler.CLOCK_DRIFT] = drawn(-5e-12, 5e-12)
    p[:, kepler.CLOCK_BIAS] = drawn(-3e-4, 3e-4) + p[:, kepler.CLOCK_DRIFT] * elapsed_s
    p[:, kepler.ROOT_A], p[:, kepler.ECCENTRICITY] = _ROOT_A, drawn(0.001, 0.015)
    p[:, kepler.I0], p[:, kepler.OMEGA] = np.radians(drawn(54, 56)), drawn(-np.pi, np.pi)
    along = 2 * np.pi * (slot + plane / _PLANES) / (SATELLITES / _PLANES) + drawn(-0.1, 0.1)
    p[:, kepler.M0] = wrapped(along - p[:, kepler.OMEGA] + np.sqrt(3.986005e14 / _ROOT_A**6) * elapsed_s)
    p[:, kepler.TOE], p[:, kepler.WEEK] = time_s % WEEK_S, time_s // WEEK_S
    # The node is given at the start of each record's week, in a frame that turns with the Earth.
    turned = EARTH_RATE_RAD_S * (elapsed_s - p[:, kepler.TOE])
    p[:, kepler.OMEGA0] = wrapped(2 * np.pi * plane / _PLANES + _NODE_RATE_RAD_S * elapsed_s - turned)
    p[:, kepler.OMEGA_DOT] = _NODE_RATE_RAD_S
    p[:, kepler.GROUP_DELAY] = np.rint(drawn(-35, 10)) * 2.0**-31
    p[:, kepler.ISSUE] = p[:, _CLOCK_ISSUE] = elapsed_s // _RECORD_EVERY_S % 256
    p[:, _ACCURACY], p[:, _SENT], p[:, _FIT_HOURS] = 2, p[:, kepler.TOE], 4
    return Ephemerides((index + 1).astype(np.int16), time_s, p)
