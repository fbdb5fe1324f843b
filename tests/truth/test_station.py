"""What the vote makes of whole simulated receivers."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from benchmarks.in_memory import voted
from benchmarks.real_data import located
from iono_pipeline.gnss.sampling import Grid
from iono_pipeline.simulation.scenario import Scenario, simulate
from iono_pipeline.truth.receiver import make_arcs
from iono_pipeline.truth.rejections import rejected_changes
from iono_pipeline.truth.settings import ArcSettings, VotingSettings
from tests.support.storms import SITES, files


@pytest.fixture(scope="module")
def receivers(tmp_path_factory):
    """Three sound receivers under a sharp front at 15 s, each with slips and outages of its own."""
    folder = tmp_path_factory.mktemp("station")
    simulate(Scenario(SITES[:1], datetime(2003, 10, 30, 16), 3, 15, faulty=False, front_width_km=60), folder)
    found = {name: located(files(folder, name, "BRDC")) for name in ("AAA1", "AAA2", "AAA3")}
    return {name: make_arcs(one, ArcSettings(), ledger) for name, (one, ledger) in found.items()}


def largest_change_m(result, horizon_s):
    table = pd.DataFrame(result.samples.arrays())[["arc", "time_s", "slant_delay_m"]]
    both = table.merge(table.assign(time_s=table["time_s"] - horizon_s), on=["arc", "time_s"])
    return (both["slant_delay_m_y"] - both["slant_delay_m_x"]).abs().max()


def impaired(receiver, rng):
    """It is still sound, but may have a shorter day, a higher mask, a slower rate, and holes in its tracks."""
    arcs, interval_s = receiver.arcs, rng.choice([15, 30])
    first_s, last_s = np.sort(rng.uniform(arcs.time_s.min(), arcs.time_s.max(), 2)) + np.array([-2400, 2400])
    wanted = (arcs.time_s > first_s) & (arcs.time_s < last_s) & (arcs.elevation_deg > rng.choice([5, 10, 20]))
    holes = np.convolve(rng.random(len(arcs)) < 0.003, np.ones(12), "same") > 0
    arc = arcs.arc + np.cumsum(holes)
    level_m = rng.normal(0, 1, arc.max() + 1)[arc] * arcs.level_sigma_m
    arcs = replace(arcs, arc=arc, slant_delay_m=arcs.slant_delay_m + level_m)
    return replace(receiver, arcs=arcs.take(wanted & ~holes & (arcs.time_s % interval_s == 0)), grid=Grid(interval_s))


@pytest.mark.parametrize("seed", range(20))
def test_adding_a_sound_receiver_never_lowers_a_maximum_by_more_than_the_tolerance(receivers, seed):
    rng, present, before_m = np.random.default_rng(seed), {}, np.zeros(3)
    for name in rng.permutation(list(receivers)):
        present[name] = impaired(receivers[name], rng)
        after_m = np.array([largest_change_m(voted(present), horizon_s) for horizon_s in (30, 90, 210)])
        assert (after_m >= before_m - VotingSettings().tolerance_m).all()
        before_m = after_m
    assert before_m[0] > 0.5


def with_hole(receiver, satellite):
    return replace(receiver, arcs=receiver.arcs.take(receiver.arcs.satellite != satellite))


def test_lone_samples_pass_with_one_vote_unless_only_voted_ones_count(receivers):
    satellite = np.bincount(receivers["AAA1"].arcs.satellite).argmax()
    pair = {"AAA1": receivers["AAA1"], "AAA2": with_hole(receivers["AAA2"], satellite)}
    samples = voted(pair).samples
    assert set(samples.votes[samples.satellite == satellite]) == {1}
    assert set(voted(pair, VotingSettings(keep_lone_samples=False)).samples.votes) == {2}


def test_a_bad_receivers_lone_samples_stay_out_and_its_steepest_change_is_listed(receivers):
    arcs = receivers["AAA1"].arcs
    satellite = np.bincount(arcs.satellite).argmax()
    rows = np.flatnonzero(arcs.satellite == satellite)
    jumped = replace(arcs, slant_delay_m=arcs.slant_delay_m + 9 * np.isin(np.arange(len(arcs)), rows[100:]))
    bad = replace(receivers["AAA1"], arcs=jumped, code_noise_m=3.0)
    result = voted({"AAA1": bad, "AAA2": with_hole(receivers["AAA2"], satellite)})
    assert (list(result.faults), satellite in result.samples.satellite) == (["AAA1"], False)
    worst = rejected_changes(result, {"AAA1": ["a"], "AAA2": ["b"]}, int(arcs.time_s[0] // 86400), 0.06)[0]
    assert (worst.receiver, worst.reason, worst.time_s) == ("AAA1", "alone", arcs.time_s[rows[99]])
    assert worst.change_m == pytest.approx(9, abs=0.3)


def test_slips_where_the_other_receiver_saw_nothing_condemn_nobody(receivers):
    arcs = receivers["AAA1"].arcs
    low = replace(receivers["AAA1"], arcs=replace(arcs, slips=(arcs.elevation_deg < 10).astype(np.uint8)))
    masked = replace(receivers["AAA2"], arcs=receivers["AAA2"].arcs.take(receivers["AAA2"].arcs.elevation_deg > 11))
    assert voted({"AAA1": low, "AAA2": masked}).faults == {}
    assert list(voted({"AAA1": low, "AAA2": receivers["AAA2"]}).faults) == ["AAA1"]


def test_a_brief_twin_does_not_condemn_a_receiver_for_a_burst_of_slips(receivers):
    arcs = receivers["AAA1"].arcs
    early = arcs.time_s < arcs.time_s.min() + 1200
    slipping = replace(receivers["AAA1"], arcs=replace(arcs, slips=(early & (np.arange(len(arcs)) % 50 == 0)) * 1))
    twin = receivers["AAA2"].arcs
    result = voted(
        {"AAA1": slipping, "AAA2": replace(receivers["AAA2"], arcs=twin.take(twin.time_s < arcs.time_s.min() + 1200))}
    )
    assert (result.faults, len(result.samples) >= len(arcs)) == ({}, True)


def test_a_twin_that_resumes_on_other_seconds_costs_the_first_receiver_nothing(receivers):
    twin = receivers["AAA2"].arcs
    moved = replace(twin, time_s=twin.time_s + 7 * (twin.time_s > np.median(twin.time_s))).take(twin.elevation_deg > 10)
    result = voted({"AAA1": receivers["AAA1"], "AAA2": replace(receivers["AAA2"], arcs=moved, grid=Grid(1))})
    day = int(twin.time_s[0] // 86400)
    assert (list(result.counts("AAA1", day)), "off_grid" in result.counts("AAA2", day)) == (["voted"], True)
