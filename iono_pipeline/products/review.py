"""The reviewer of a store's maxima, which reads only the station-days that they came from and their neighbours."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from iono_pipeline.analyses.core.exclusion import without
from iono_pipeline.analyses.review.reviewer import MOST_NEIGHBOURS, NEIGHBOUR_REACH_KM, Reviewer
from iono_pipeline.catalog.exclusions import Exclusion
from iono_pipeline.gnss.geometry import EARTH_RADIUS_KM, unit_vectors
from iono_pipeline.gnss.time import DAY_S, iso_day
from iono_pipeline.store.days import read_day
from iono_pipeline.store.manifest import DayRecord, StationDayRecord
from iono_pipeline.store.schema import station_truth
from iono_pipeline.store.units import Units
from iono_pipeline.truth.days import join_days
from iono_pipeline.truth.supertruth import StationTruth
from iono_pipeline.truth.unseen import Unseen

_COLUMNS = (
    *("time", "satellite", "arc", "slant_delay_m", "votes", "code_delay_m", "divergence_m"),
    *("step_votes", "step_basis", "third_step_m", "range_jump_m"),
)


def is_excluded(exclusions: Sequence[Exclusion], station: str, satellite: str, time_s: float, span_s: float) -> bool:
    return any(
        exclusion.touches(time_s, time_s + span_s + 1, [station]) and exclusion.satellite in (None, satellite)
        for exclusion in exclusions
    )


def unseen_of(record: DayRecord, exclusions: Sequence[Exclusion]) -> list[Unseen]:
    """A day's listed breaks, without those that a user has judged not to be ionosphere."""
    listed = [Unseen(*row) for station in record.stations for row in station.unseen]
    return [
        change
        for change in listed
        if not is_excluded(exclusions, change.station, change.satellite, change.time_s, change.span_s)
    ]


class StoreReviewer(Reviewer):
    """`days` gives the record of each day. The maxima are those of the `counted` days, of one `station` or of all."""

    def __init__(
        self,
        units: Units,
        days: Mapping[str, str],
        exclusions: Sequence[Exclusion],
        counted: Sequence[str] | None = None,
        station: str = "",
    ) -> None:
        self._units, self._days, self._exclusions = units, days, exclusions
        self._counted, self._station = days if counted is None else counted, station
        self._record = lru_cache(maxsize=4)(self._read_record)
        self._truth = lru_cache(maxsize=4 * MOST_NEIGHBOURS)(self._read_truth)

    def _read_record(self, day: str) -> dict[str, StationDayRecord]:
        stations = read_day(self._units, self._days[day]).stations if day in self._days else []
        return {record.station: record for record in stations}

    def _read_truth(self, unit: str) -> StationTruth:
        return station_truth(self._units.read(unit, _COLUMNS))

    def track(self, station: str, satellite: int | None, start_s: float, end_s: float) -> StationTruth | None:
        parts = []
        for day in range(int(start_s // DAY_S), int(end_s // DAY_S) + 1):
            if record := self._record(iso_day(day)).get(station):
                truth = self._truth(record.truth)
                samples = truth.samples
                if satellite is not None:
                    samples = samples.take(slice(*np.searchsorted(samples.satellite, [satellite, satellite + 1])))
                parts.append(
                    replace(truth, samples=samples.take((samples.time_s >= start_s) & (samples.time_s < end_s)))
                )
        if not parts:
            return None
        whole = without(
            join_days(parts),
            [exclusion for exclusion in self._exclusions if exclusion.touches(start_s, end_s, [station])],
        )
        return whole if len(whole.samples) else None

    def neighbours(self, station: str, time_s: float) -> list[tuple[str, float]]:
        records = self._record(iso_day(int(time_s // DAY_S)))
        names = list(records)
        places = np.array([(record.latitude_deg, record.longitude_deg) for record in records.values()], float)
        directions = unit_vectors(places[:, 0], places[:, 1])
        distances_km = EARTH_RADIUS_KM * np.linalg.norm(directions - directions[names.index(station)], axis=1)
        near = [(names[index], float(distances_km[index])) for index in np.argsort(distances_km, kind="stable")]
        return [neighbour for neighbour in near if neighbour[0] != station and neighbour[1] <= NEIGHBOUR_REACH_KM][
            :MOST_NEIGHBOURS
        ]

    def unseen(self) -> list[Unseen]:
        records = (read_day(self._units, self._days[day]) for day in self._counted)
        listed = (change for record in records for change in unseen_of(record, self._exclusions))
        return [change for change in listed if self._station in ("", change.station)]
