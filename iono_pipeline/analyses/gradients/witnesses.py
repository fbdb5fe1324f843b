"""Whether a gradient between two stations is real: by L1 alone, by the code, by other stations and other satellites."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from iono_pipeline.analyses.gradients.crossings import PATTERN_S
from iono_pipeline.analyses.gradients.settings import GradientSettings
from iono_pipeline.analyses.review.reviewer import Reviewer
from iono_pipeline.analyses.review.verdict import CONTRADICTED, CORROBORATED, UNKNOWN, Verdict
from iono_pipeline.analyses.review.window import AROUND_S, Case
from iono_pipeline.analyses.review.witnesses import is_smoothed
from iono_pipeline.columns import Array, Columns, runs, starts
from iono_pipeline.gbas.front import find_pattern
from iono_pipeline.stats.evidence import log_odds
from iono_pipeline.truth.supertruth import StationTruth, Supertruth

# All of these are log odds of a real gradient against a fault.
_TO_CORROBORATE, _TO_BE_NAMED = 4.0, 1.5
_FROM_A_STATION, _FROM_A_SATELLITE = 3.0, 2.0
_LEAST_FROM_CODE = -2.0  # smoothed code misses real changes too
_MULTIPATH_S, _CODE_FLOOR_M = 600, 0.05
_LEAST_SAMPLES, _LEAST_SATELLITES = 10, 3
_ALIKE_SHARE = 0.3
_LEAST_SIZE_M = 0.3  # other stations and satellites say nothing of a smaller difference


@dataclass(frozen=True)
class PairEvent:
    """The slant delays of two stations differ by `size_m` at `time_s`, beyond their calibration."""

    station: str
    other_station: str
    satellite: int
    time_s: float
    size_m: float
    poor_station: bool


@dataclass(frozen=True, eq=False)
class PairTrack(Columns):
    """The second station less the first, along one common arc. The gaps are each witness less the carriers."""

    time_s: Array
    delay_m: Array
    divergence_gap_m: Array
    code_gap_m: Array


def common_arc(first: Supertruth, second: Supertruth, time_s: float) -> PairTrack | None:
    """Of two tracks of one satellite, at the first's times. None if they share no arc at `time_s`."""
    arcs = [track.take(track.arc == track.arc[np.abs(track.time_s - time_s).argmin()]) for track in (first, second)]
    from_s, to_s = max(arc.time_s[0] for arc in arcs), min(arc.time_s[-1] for arc in arcs)
    times_s = arcs[0].time_s[(arcs[0].time_s >= from_s) & (arcs[0].time_s <= to_s)]
    if not from_s <= time_s <= to_s or len(times_s) < 2:
        return None

    def difference(values: Sequence[Array]) -> Array:
        first, second = (np.interp(times_s, arc.time_s, value) for arc, value in zip(arcs, values, strict=True))
        return second - first

    return PairTrack(
        times_s,
        difference([arc.slant_delay_m for arc in arcs]),
        difference([arc.divergence_m - arc.slant_delay_m for arc in arcs]),
        difference([arc.code_delay_m - arc.slant_delay_m for arc in arcs]),
    )


def judge_pair(event: PairEvent, reviewer: Reviewer, settings: GradientSettings) -> Verdict:
    """Contradicted if it shows on most satellites at once, if a slip makes half of it, or if raw code denies it.

    A poor station cannot vouch for itself, so its code counts only once another station has seen the change.
    """
    span_s, heard = (event.time_s - AROUND_S, event.time_s + AROUND_S), event.size_m >= _LEAST_SIZE_M
    wanted = None if heard else event.satellite
    skies = [_by_satellite(reviewer.track(name, wanted, *span_s)) for name in (event.station, event.other_station)]
    if not all(event.satellite in sky for sky in skies):
        return Verdict()
    tracks = [sky[event.satellite] for sky in skies]
    pair = common_arc(tracks[0], tracks[1], event.time_s)
    by_code, by_stations, by_satellites = _by_code(pair, event.size_m) if pair else {}, {}, {}
    if heard:
        shared = (skies[0].keys() & skies[1].keys()) - {event.satellite}
        arcs = (common_arc(skies[0][satellite], skies[1][satellite], event.time_s) for satellite in sorted(shared))
        others = [arc for arc in arcs if arc]
        if pair and _shows_on_most(event, pair, others):
            return Verdict(CONTRADICTED, "on_most_satellites")
        if pair and (slip := _slip(event, pair, tracks, reviewer)):
            return slip
        by_stations = _by_stations(event, tracks, reviewer, settings)
        if any(np.ptp(other.delay_m) >= event.size_m / 3 for other in others):
            by_satellites = {"other_satellite": _FROM_A_SATELLITE}

    # L1 alone and the code delay share the noise of the first code, so their support is not added.
    for_it, against = max(by_code.values(), default=0.0), min([0.0, *by_code.values()])
    total = sum(by_stations.values())
    if by_stations or not event.poor_station:
        total += max(for_it + against, _LEAST_FROM_CODE) + sum(by_satellites.values())
    odds = by_code | by_stations | by_satellites
    evidence = " ".join(
        name if value > 0 else f"not_{name}" for name, value in odds.items() if abs(value) >= _TO_BE_NAMED
    )
    if pair and for_it <= -_TO_CORROBORATE and not by_stations and not any(map(_smooths_its_code, tracks)):
        return Verdict(CONTRADICTED, evidence)
    return Verdict(CORROBORATED if total >= _TO_CORROBORATE else UNKNOWN, evidence)


def _smooths_its_code(track: Supertruth) -> bool:
    return is_smoothed(track, float(np.median(np.diff(track.time_s))))


def _by_satellite(truth: StationTruth | None) -> dict[int, Supertruth]:
    if truth is None:
        return {}
    samples = truth.samples
    return {int(samples.satellite[rows.start]): samples.take(rows) for rows in runs(starts(samples.satellite))}


def _by_code(pair: PairTrack, size_m: float) -> dict[str, float]:
    """Slips would leave the divergence short by half of the carriers' change, and the code by all of it.

    Neither can vouch for a level, which came from the code, so the carriers must show half of the gradient.
    """
    if np.ptp(pair.delay_m) < size_m / 2:
        return {}
    return {"l1_alone": _follows(pair, pair.divergence_gap_m, -0.5), "code": _follows(pair, pair.code_gap_m, -1.0)}


def _follows(pair: PairTrack, gap_m: Array, if_false: float) -> float:
    """The log odds that the slope of a witness's gap against the carriers is 0, rather than `if_false`."""
    known = np.isfinite(gap_m)
    change_m, gap_m = pair.delay_m[known], gap_m[known]
    if len(gap_m) < _LEAST_SAMPLES or not np.ptp(change_m):
        return 0.0
    change_m, gap_m = change_m - change_m.mean(), gap_m - gap_m.mean()
    slope = change_m @ gap_m / (change_m @ change_m)
    scatter_m = max(float(np.std(gap_m - slope * change_m)), _CODE_FLOOR_M)
    # Multipath gives a fresh error only every few minutes.
    leverage_m2 = max(np.max(change_m**2), change_m @ change_m * np.median(np.diff(pair.time_s)) / _MULTIPATH_S)
    return -float(log_odds(slope, np.array(if_false), scatter_m / np.sqrt(leverage_m2)))


def _shows_on_most(event: PairEvent, pair: PairTrack, others: Sequence[PairTrack]) -> bool:
    """A receiver's own bias moves all its satellites by the same amount at the same time."""
    alike = []
    for other in others:
        _, rows, its_rows = np.intersect1d(pair.time_s, other.time_s, return_indices=True)
        if np.ptp(pair.delay_m[rows]) >= event.size_m / 2:
            alike.append(np.ptp(pair.delay_m[rows] - other.delay_m[its_rows]) <= _ALIKE_SHARE * event.size_m)
    return bool(sum(alike) >= max(_LEAST_SATELLITES, 2 / 3 * len(alike)))


def _slip(event: PairEvent, pair: PairTrack, tracks: Sequence[Supertruth], reviewer: Reviewer) -> Verdict | None:
    """The verdict of a step that makes half of the gradient, if it is contradicted."""
    step = int(np.abs(np.diff(pair.delay_m)).argmax())
    if abs(pair.delay_m[step + 1] - pair.delay_m[step]) < event.size_m / 2:
        return None
    ends_s = pair.time_s[step : step + 2]
    moved = int(np.argmax([np.ptp(np.interp(ends_s, track.time_s, track.slant_delay_m)) for track in tracks]))
    case = Case((event.station, event.other_station)[moved], event.satellite, ends_s[0], ends_s[1] - ends_s[0])
    (verdict,) = reviewer.verdicts([case])
    return verdict if verdict.verdict == CONTRADICTED else None


def _by_stations(
    event: PairEvent, tracks: Sequence[Supertruth], reviewer: Reviewer, settings: GradientSettings
) -> dict[str, float]:
    """Whether the steepest change near the event passed both stations, and a third, in the same shape."""
    half, reach = (int(span_s // settings.epoch_s) for span_s in (PATTERN_S, AROUND_S))
    times_s = event.time_s + settings.epoch_s * np.arange(-reach, reach + 1)
    steps_m = np.array([_surplus_steps_m(track, times_s) for track in tracks])
    near_m = np.nan_to_num(np.abs(steps_m[:, reach - half : reach + half + 1]))
    moved, peak = np.unravel_index(near_m.argmax(), near_m.shape)
    pattern_m = steps_m[moved, reach - 2 * half + peak :][: 2 * half + 1]
    if not half or np.ptp(np.nancumsum(pattern_m)) < event.size_m / 2:
        return {}

    def shows_it(its_steps_m: Array) -> bool:
        likeness = find_pattern(pattern_m, its_steps_m[None])
        if not likeness.correlation[0] >= settings.front_correlation:
            return False
        return bool(its_steps_m[round(likeness.place[0]) + half] / pattern_m[half] >= 0.5)

    odds = {"both_stations": _FROM_A_STATION} if shows_it(steps_m[1 - moved]) else {}
    pair = event.station, event.other_station
    thirds = {name for station in pair for name, _ in reviewer.neighbours(station, event.time_s)} - set(pair)
    for name in sorted(thirds):
        truth = reviewer.track(name, event.satellite, times_s[0], times_s[-1])
        if truth and shows_it(_surplus_steps_m(truth.samples, times_s)):
            return odds | {"third_station": _FROM_A_STATION}
    return odds


def _surplus_steps_m(track: Supertruth, times_s: Array) -> Array:
    """The change of delay from each time to the next, less the usual one. NaN unless both lie in one arc."""
    arc = np.interp(times_s, track.time_s, np.cumsum(starts(track.arc)), np.nan, np.nan)
    in_one_arc = (np.diff(arc) == 0) & (arc[1:] % 1 == 0)
    step_m = np.where(in_one_arc, np.diff(np.interp(times_s, track.time_s, track.slant_delay_m)), np.nan)
    return step_m - np.nanmedian(step_m) if in_one_arc.any() else step_m
