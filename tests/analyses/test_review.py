from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.in_memory import ReviewerInMemory
from iono_pipeline.analyses.review.window import Case, Window
from iono_pipeline.gnss.geometry import Geodetic
from iono_pipeline.truth.unseen import Unseen
from tests.support.fields import sampled

# The false step of a slip of (7, 9) cycles, and what the divergence and L1 with L5 show of it.
SLIP_M, SLIP_DIVERGENCE_M, SLIP_THIRD_M = -1.339, -0.666, 1.679


class Track:
    """A calm station, and one step on its highest track."""

    def __init__(self, seed=0, code=True):
        place = Geodetic(40, -100, 0)
        self.truth, self.other = sampled(lambda *where: 3 + 0.2 * np.sin(where[2] / 200), [place, place], seed=seed)
        samples = self.samples = self.truth.samples
        self.time_s = samples.time_s.min() + 3600
        self.satellite = samples.satellite[np.where(samples.time_s == self.time_s, samples.elevation_deg, 0).argmax()]
        self.after = (samples.satellite == self.satellite) & (samples.time_s > self.time_s)
        if not code:
            samples.code_delay_m[:] = samples.divergence_m[:] = np.nan

    def add(self, delay_m, code_m, divergence_m, later=0):
        after = self.after & (self.samples.time_s > self.time_s + 30 * later)
        for name, step_m in (("slant_delay_m", delay_m), ("code_delay_m", code_m), ("divergence_m", divergence_m)):
            getattr(self.samples, name)[after] += step_m
        return self

    def with_columns(self, **columns):
        self.truth = replace(self.truth, samples=replace(self.truth.samples, **columns))
        return self

    def verdict(self, horizon_s=30, neighbour=False, apart_km=40):
        reviewer = ReviewerInMemory([self.truth, self.other] if neighbour else [self.truth], apart_km)
        return reviewer.verdicts([Case("S0", self.satellite, self.time_s, horizon_s)])[0]


def test_half_of_a_step_in_the_divergence_is_a_slip_and_all_of_it_is_real():
    slips = Counter(Track(seed).add(SLIP_M, 0, SLIP_DIVERGENCE_M).verdict().verdict for seed in range(20))
    real = Counter(Track(seed).add(SLIP_M, SLIP_M, SLIP_M).verdict().verdict for seed in range(20))
    assert (slips["corroborated"], real["contradicted"]) == (0, 0)
    assert min(slips["contradicted"], real["corroborated"]) >= 17


def test_a_slip_beside_a_larger_real_change_spoils_its_verdict():
    assert Track().add(5, 5, 5).verdict(120).verdict == "corroborated"
    found = Track().add(5, 5, 5).add(-SLIP_M, 0, -SLIP_DIVERGENCE_M, later=2).verdict(120)
    assert (found.verdict, "not_divergence" in found.evidence) == ("unknown", True)


@pytest.mark.parametrize(("third_m", "verdict"), [(SLIP_M, "corroborated"), (SLIP_THIRD_M, "unknown")])
def test_a_third_carrier_corroborates_without_any_code(third_m, verdict):
    track = Track(code=False)
    third_step_m = np.diff(track.samples.slant_delay_m + third_m * track.after, prepend=0)
    track.add(SLIP_M, 0, 0).with_columns(third_step_m=third_step_m, range_jump_m=np.zeros(len(third_step_m)))
    assert track.verdict().verdict == verdict


@pytest.mark.parametrize("lag_s", [0, 120])
def test_a_neighbour_that_saw_the_step_a_little_later_corroborates_it(lag_s):
    track = Track(code=False).add(1.5, 0, 0)
    for samples in (track.samples, track.other.samples):
        late_s = lag_s * (samples is track.other.samples)
        samples.slant_delay_m[:] = 1.5 * (
            (samples.satellite == track.satellite) & (samples.time_s > track.time_s + late_s)
        )
    found = track.verdict(neighbour=True)
    assert (found.verdict, found.evidence, found.neighbours) == ("corroborated", "neighbour", "S1")
    assert track.verdict().verdict == "unknown"


@pytest.mark.parametrize(("apart_km", "verdict"), [(2, "contradicted"), (40, "unknown")])
def test_only_a_very_near_station_that_saw_nothing_contradicts(apart_km, verdict):
    assert Track(code=False).add(SLIP_M, 0, 0).verdict(neighbour=True, apart_km=apart_km).verdict == verdict


@pytest.mark.parametrize(
    ("tolerance_m", "voters", "verdict"), [(0.06, 2, "corroborated"), (2, 2, "unknown"), (0.06, 1, "unknown")]
)
def test_a_vote_counts_only_on_the_step_itself_and_within_the_runs_tolerance(tolerance_m, voters, verdict):
    track = Track(code=False).add(1.5, 0, 0)
    track.samples.votes[:] = 2
    track.with_columns(step_votes=np.where(track.samples.time_s == track.time_s + 30, voters, 2))
    track.truth = replace(track.truth, step_tolerance_m=tolerance_m)
    assert track.verdict().verdict == verdict


@pytest.mark.parametrize("fit_length_s", [0, 120])
def test_a_window_gives_the_plain_prediction_error(fit_length_s):
    track = Track()
    samples = track.samples.take(track.samples.satellite == track.satellite)
    window = Window.of(Case("S0", track.satellite, track.time_s, 90, fit_length_s), samples)
    at, delay_m = np.searchsorted(samples.time_s, track.time_s), samples.slant_delay_m
    slope = np.polyfit(np.arange(4), delay_m[at - 3 : at + 1], 1)[0] if fit_length_s else 0
    expected_m = delay_m[at + 3] - delay_m[at] - 3 * slope
    assert window.error_m(delay_m) == pytest.approx(expected_m)
    assert window.step_weights @ np.diff(delay_m[window.rows]) == pytest.approx(expected_m)


def test_a_maximum_is_a_lower_limit_only_if_its_own_stations_lost_something_comparable():
    reviewer = ReviewerInMemory([], unseen=[Unseen("A", "G01", 0, 40, 1.2, 30, 30, "end of arc", 45, "a.obs")])
    error_m, horizon_s = np.array([2.0, 3.0, 2.0, 4.0, 6.0]), np.array([30, 30, 30, 210, 210])
    found = reviewer.is_lower_limit(error_m, horizon_s, np.array(["", "", "B", "A", ""]))
    assert found.tolist() == [True, False, False, True, False]


def test_a_vote_does_not_outweigh_code_that_cannot_tell_a_lookalike_from_a_slip():
    track = Track().add(SLIP_M, SLIP_M, SLIP_M)
    noise_m = np.random.default_rng(1).normal(0, 10, (2, len(track.samples)))
    track.samples.code_delay_m[:] += noise_m[0]
    track.samples.divergence_m[:] += noise_m[1]
    track.samples.votes[:] = 2
    assert track.verdict().verdict == "unknown"
