import itertools

import numpy as np
import pytest

from iono_pipeline.truth.ballots import Ballots, relative_biases_m, transfer_levels
from iono_pipeline.truth.midnight import Crossing, join_arcs
from iono_pipeline.truth.settings import VotingSettings
from iono_pipeline.truth.stations import group_stations
from iono_pipeline.truth.voting import vote

TRUE_M = 5 + np.sin(np.arange(100) / 5)
NONE = np.nan


def ballots(delay_m, sigma_m=0.05, arc=0):
    delay_m = np.atleast_2d(np.array(delay_m, float))
    present = np.isfinite(delay_m)
    return Ballots(delay_m, np.where(present, arc, -1), np.where(present, sigma_m, np.nan))


@pytest.mark.parametrize(
    ("delays_m", "median_m", "mean_m"),
    [
        ([1.0, 1.05, 1.28], 1.05, 1.11),
        ([1.0, 1.2, 3.0], 1.1, 1.1),
        ([1.0, NONE, 1.2], 1.1, 1.1),
        ([1.0, 1.25, 1.45], 1.35, 1.35),
        ([1.0, 1.1, 1.2, 1.3 - 1e-9, 7.0], 1.15, 1.15),
        ([1.0, 1.4, 1.8], NONE, NONE),
        ([1.0, NONE], 1.0, 1.0),
        ([1.0, 1.1, 3.0, 3.1], NONE, NONE),
    ],
)
def test_those_that_agree_give_their_median_or_mean(delays_m, median_m, mean_m):
    found = [vote(ballots(delays_m), VotingSettings(combine=how)).delay_m[0] for how in ("median", "mean")]
    np.testing.assert_allclose(found, [median_m, mean_m])


@pytest.mark.parametrize("seed", range(5))
def test_the_agreeing_set_matches_a_plain_search(seed):
    delay_m = np.random.default_rng(seed).normal(0, 0.25, (200, 3))
    for row, agreed in zip(delay_m, vote(ballots(delay_m), VotingSettings()).agreed, strict=True):
        sets = [s for size in (2, 3) for s in itertools.combinations(range(3), size) if np.ptp(row[list(s)]) <= 0.3]
        assert tuple(np.flatnonzero(agreed)) == min(sets, key=lambda s: (-len(s), np.ptp(row[list(s)])), default=())


@pytest.mark.parametrize("combine", ["median", "mean"])
def test_joining_leaving_and_being_outvoted_put_no_step_in_the_track(combine):
    delay_m = TRUE_M[:, None] + [-0.14, 0.0, 0.14]
    delay_m[20:40, 0], delay_m[60:70, 2] = NONE, NONE
    delay_m[80:90, 1] += 3
    result = vote(ballots(delay_m), VotingSettings(combine=combine))
    assert len(set(result.arc)) == 1
    assert np.ptp(result.delay_m - TRUE_M) < 1e-9
    assert abs(result.delay_m[0] - TRUE_M[0]) < 0.02


def test_a_small_slip_in_one_receiver_never_reaches_the_track():
    delay_m = TRUE_M[:, None] + [0.0, -0.1, 0.1]
    delay_m[50:, 0] += 0.083
    assert np.ptp(vote(ballots(delay_m), VotingSettings()).delay_m - TRUE_M) < 1e-9
    assert list(np.flatnonzero(np.diff(vote(ballots(delay_m[:, :2]), VotingSettings()).arc))) == [49]


def test_a_level_is_transferred_only_where_its_sigma_explains_the_offset():
    delay_m = TRUE_M[:, None] + [0.0, 1.0]
    assert transfer_levels(ballots(delay_m, [0.05, 0.5]), 0.3).delay_m[:, 1] == pytest.approx(TRUE_M)
    assert transfer_levels(ballots(delay_m, [0.05, 0.11]), 0.3).delay_m[:, 1] == pytest.approx(TRUE_M + 1)


def test_a_level_is_never_taken_from_a_wandering_receiver():
    delay_m = TRUE_M[:, None] + np.column_stack([np.linspace(0, 1.6, 100), np.zeros(100), np.full(100, 0.5)])
    assert transfer_levels(ballots(delay_m, [0.05, 0.3, 0.4]), 0.3).delay_m[:, 2] == pytest.approx(TRUE_M)


def test_relative_biases_are_measured_about_the_middle_receiver():
    found = relative_biases_m(ballots(TRUE_M[:, None] + [0.2, 0.95, 0.1], arc=np.arange(100)[:, None] // 10))
    assert found == pytest.approx([0, 0.75, -0.1])


def test_receivers_within_200_m_form_a_station_named_after_the_first():
    places = {name: np.array([east_m, 0, 6.4e6]) for name, east_m in {"C": 0, "B": 190, "A": 400}.items()}
    assert group_stations(places, VotingSettings()) == {"A": ["A"], "B": ["B", "C"]}
    assert group_stations(places, VotingSettings(stations={"a": "x", "c": "x"})) == {"B": ["B"], "X": ["A", "C"]}


def test_an_arc_through_two_midnights_gets_one_number_and_one_weighted_level():
    def seen(midnight, arc, delay_m, sigma_m):
        return Crossing(301, midnight * 86_400.0, arc, delay_m, sigma_m, 0)

    days = {1: [seen(2, 7, 10, 0.1)], 2: [seen(2, 3, 11, 0.1), seen(3, 3, 20, 0.1)], 3: [seen(3, 5, 25, 100)]}
    (first,), (second,), (third,) = join_arcs(days).values()
    assert first.joined_arc == second.joined_arc == third.joined_arc
    assert [first.shift_m, second.shift_m, third.shift_m] == pytest.approx([0.5, -0.5, -5.5], abs=1e-4)


def test_a_slower_receiver_spans_a_break_between_its_samples():
    delay_m = TRUE_M[:, None] + np.column_stack([0.1 * (np.arange(100) > 50), np.where(np.arange(100) % 6, NONE, 0)])
    result = vote(ballots(delay_m, arc=np.column_stack([np.arange(100) > 50, np.zeros(100, int)])), VotingSettings())
    assert len(set(result.arc)) == 1
    assert np.ptp(result.delay_m - TRUE_M) < 1e-9
