"""Broadcast ephemerides: which to believe, and which to use when."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array, Columns, starts
from iono_pipeline.gnss import glonass, kepler
from iono_pipeline.gnss.sampling import track_key
from iono_pipeline.gnss.signals import SYSTEMS

REACH_S = 4 * 3600.0
_GLONASS_REACH_S = 2 * 3600.0
_AGREEMENT_M = 2000.0


@dataclass(frozen=True, eq=False)
class Ephemerides(Columns):
    """Navigation records: the clock's reference time in GPS seconds, and the parameters in RINEX order."""

    satellite: Array
    time_s: Array
    parameters: Array

    @property
    def is_glonass(self) -> Array:
        return self.satellite // 100 == SYSTEMS.index("R")

    @property
    def healthy(self) -> Array:
        word = np.where(self.is_glonass, self.parameters[:, glonass.HEALTH], self.parameters[:, kepler.HEALTH])
        # The last bit of QZSS's word is about L6, and is set on working satellites.
        return (word == 0) | ((word == 1) & (self.satellite // 100 == SYSTEMS.index("J")))

    def states(self, record: Array, time_s: Array) -> Array:
        """ECEF x, y, z and clock offset, all in metres."""
        integrated = self.is_glonass[record]
        if not integrated.any():
            return kepler.kepler_states(self.satellite, self.time_s, self.parameters, record, time_s)
        states = np.empty((len(record), 4))
        states[integrated] = glonass.glonass_states(
            self.time_s, self.parameters, record[integrated], time_s[integrated]
        )
        states[~integrated] = self.states(record[~integrated], time_s[~integrated])
        return states

    def nearest(self, satellite: Array, time_s: Array) -> Array:
        """The record nearest in time, or -1 where none is in reach. The records must be `vetted`."""
        record = nearest_row(self.satellite, self.time_s, satellite, time_s)
        if not len(self):
            return record
        reach_s = np.where(self.is_glonass, _GLONASS_REACH_S, REACH_S)[record]
        return np.where(np.abs(self.time_s[record] - time_s) <= reach_s, record, -1)

    def channels(self) -> dict[int, int]:
        """The frequency channel of each GLONASS satellite."""
        records = self.take(self.is_glonass)
        return {
            int(satellite): int(np.median(records.parameters[records.satellite == satellite, glonass.CHANNEL]))
            for satellite in np.unique(records.satellite)
        }

    def vetted(self) -> "Ephemerides":
        """Sorted, with one record for each satellite and time, and none that is impossible or contradicted."""
        rows = np.unique(np.column_stack([self.satellite, self.time_s, self.parameters]), axis=0)
        records = Ephemerides(rows[:, 0].astype(np.int16), rows[:, 1].copy(), rows[:, 2:].copy())
        radius_m = np.linalg.norm(records.states(np.arange(len(records)), records.time_s)[:, :3], axis=1)
        records = records.take((radius_m > 2.0e7) & (radius_m < 5.0e7))
        support = records._support()
        order = np.lexsort((-support, ~records.healthy, support < 0, records.time_s, records.satellite))
        best = order[starts(records.satellite[order], records.time_s[order])]
        return records.take(best[support[best] >= 0])

    def _support(self) -> Array:
        """How many nearby records confirm each orbit, or -1 if none does while those confirm one another.

        Merged navigation files sometimes hold one satellite's orbit under another's number.
        """
        confirmed = np.zeros(len(self), np.int64)
        disputes = []
        for lag in range(1, 5):
            first = np.flatnonzero(self.satellite[lag:] == self.satellite[:-lag])
            apart_s = self.time_s[first + lag] - self.time_s[first]
            first = first[(apart_s > 0) & (apart_s <= np.where(self.is_glonass[first], 1, 2) * REACH_S)]
            second = first + lag
            between_s = (self.time_s[first] + self.time_s[second]) / 2
            miss_m = np.linalg.norm(self.states(first, between_s) - self.states(second, between_s), axis=1)
            agree = miss_m < _AGREEMENT_M
            confirmed[first[agree]] += 1
            confirmed[second[agree]] += 1
            disputes += [(first[~agree], second[~agree]), (second[~agree], first[~agree])]
        contradicted = np.zeros(len(self), bool)
        for record, rival in disputes:
            contradicted[record[confirmed[rival] > 0]] = True
        return np.where(contradicted & (confirmed == 0), -1, confirmed)


def nearest_row(row_satellite: Array, row_time_s: Array, satellite: Array, time_s: Array) -> Array:
    """In rows sorted by satellite and time, the same satellite's row nearest to each time, or -1."""
    if not len(row_satellite):
        return np.full(len(satellite), -1)
    row_keys, keys = track_key(row_satellite, row_time_s), track_key(satellite, time_s)
    borders = (row_keys[1:] + row_keys[:-1]) / 2
    if (keys[1:] >= keys[:-1]).all():  # as is usual; it is quicker then to find the few borders among the many keys
        stops = np.searchsorted(keys, borders, side="right")
        row = np.repeat(np.arange(len(row_keys)), np.diff(stops, prepend=0, append=len(keys)))
    else:
        row = np.searchsorted(borders, keys)
    return np.where(row_satellite[row] == satellite, row, -1)
