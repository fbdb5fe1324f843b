"""Judging the maxima of a product against the supertruth that they came from."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
import xarray as xr

from iono_pipeline.analyses.review.verdict import CORROBORATED, UNKNOWN, Neighbour, Verdict, judge
from iono_pipeline.analyses.review.window import AROUND_S, Case, Window
from iono_pipeline.columns import Array
from iono_pipeline.gnss.signals import satellite_number
from iono_pipeline.gnss.time import DAY_S, from_datetime64
from iono_pipeline.truth.supertruth import StationTruth
from iono_pipeline.truth.unseen import Unseen

NEIGHBOUR_REACH_KM, MOST_NEIGHBOURS = 100.0, 2
REVIEW_COLUMNS = ("max_verdict", "max_is_lower_limit")
# What was seen of a change before the receiver lost it is seldom its peak.
_LOWER_LIMIT_SHARE = 0.5


class Reviewer(ABC):
    """A subclass says where the supertruth is."""

    @abstractmethod
    def track(self, station: str, satellite: int | None, start_s: float, end_s: float) -> StationTruth | None:
        """The samples of one satellite, or of all, in a span of time. None if there are none."""

    @abstractmethod
    def neighbours(self, station: str, time_s: float) -> list[tuple[str, float]]:
        """The nearest other stations of that day, each with its distance in km."""

    @abstractmethod
    def unseen(self) -> Sequence[Unseen]:
        """The steepest changes that arcs ended in."""

    def verdicts(self, cases: Sequence[Case]) -> list[Verdict]:
        """The verdict on each case. They are judged a station-day at a time, and equal ones only once."""
        ordered = sorted(set(cases), key=lambda case: (case.time_s // DAY_S, case.station, case.satellite))
        found = {case: self._verdict(case) for case in ordered}
        return [found[case] for case in cases]

    def _verdict(self, case: Case) -> Verdict:
        span_s = case.time_s - case.fit_length_s - AROUND_S, case.time_s + case.horizon_s + AROUND_S
        truth = self.track(case.station, case.satellite, *span_s)
        window = Window.of(case, truth.samples) if truth else None
        if not truth or not window:
            return Verdict()
        alone = judge(window, truth.step_tolerance_m)
        if alone.verdict == CORROBORATED:
            return alone
        neighbours = []
        for station, distance_km in self.neighbours(case.station, case.time_s):
            if other := self.track(station, case.satellite, *span_s):
                neighbours.append(Neighbour(station, distance_km, other.samples))
        return judge(window, truth.step_tolerance_m, neighbours) if neighbours else alone

    def is_lower_limit(self, error_m: Array, horizon_s: Array, station: Array) -> Array:
        """Whether an arc ended during a change that may have exceeded each error. A `station` of "" stands for all."""
        unseen = self.unseen()
        rate_m_s = np.array([change.rate_mm_s / 1e3 for change in unseen])
        open_s = np.array([change.span_s + (change.gap_s or np.inf) for change in unseen])
        stations = np.array([change.station for change in unseen], object)
        found = np.zeros(len(error_m), bool)
        for row in np.flatnonzero(error_m > 0):
            concerned = (stations == station[row]) | (station[row] == "")
            hidden_m = rate_m_s * np.fmin(open_s, horizon_s[row])
            found[row] = (hidden_m[concerned] >= _LOWER_LIMIT_SHARE * error_m[row]).any()
        return found


def case_of(time: str, station: str, satellite: str, horizon_s: float, fit_length_s: float) -> Case:
    """The case that a row of a table names."""
    time_s = float(from_datetime64(np.array(time, "datetime64[ms]")))
    return Case(station, satellite_number(satellite), time_s, float(horizon_s), float(fit_length_s))


def with_reviewed_maxima(
    product: xr.Dataset,
    reviewer: Reviewer,
    error_m: xr.DataArray,
    horizon_s: xr.DataArray,
    fit_length_s: xr.DataArray | float,
    station: xr.DataArray | str = "",
) -> xr.Dataset:
    """The product with REVIEW_COLUMNS beside its `max_origin`. A maximum of one `station` is held to that alone."""
    origin = product["max_origin"]
    errors_m, horizons_s, lengths_s, stations = (
        xr.DataArray(values).broadcast_like(origin).transpose(*origin.dims).values.ravel()
        for values in (error_m, horizon_s, fit_length_s, station)
    )
    origins = origin.values.ravel()
    filled = np.flatnonzero((origins != "") & np.isfinite(errors_m))
    cases = []
    for row in filled:
        time, own_station, satellite, _ = origins[row].split("\t", 3)
        cases.append(case_of(time, own_station, satellite, horizons_s[row], lengths_s[row]))
    verdict = np.full(len(origins), "", object)
    verdict[filled] = [judged.verdict for judged in reviewer.verdicts(cases)]
    lower_limit = reviewer.is_lower_limit(errors_m, horizons_s, stations)
    return product.assign(
        max_verdict=(origin.dims, verdict.reshape(origin.shape), {"long_name": "whether witnesses saw the largest"}),
        max_is_lower_limit=(
            origin.dims,
            lower_limit.reshape(origin.shape),
            {"long_name": "whether an arc ended during a change that may have been larger"},
        ),
    )


def verdict_words(verdict: str) -> str:
    return "neither corroborated nor contradicted" if verdict == UNKNOWN else verdict


def review_words(row: object) -> str:
    """What follows a row's maximum in a sentence, as in "; corroborated". An earlier release's rows have nothing."""
    verdict = getattr(row, "max_verdict", "")
    if not verdict or not isinstance(verdict, str):
        return ""
    if getattr(row, "max_is_lower_limit", False):
        return f"; {verdict_words(verdict)}, and only a lower limit"
    return f"; {verdict_words(verdict)}"
