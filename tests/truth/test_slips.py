import numpy as np
import pytest

from iono_pipeline.gnss.observations import HALF_CYCLE, LOST_LOCK, POWER_FAILURE
from iono_pipeline.gnss.orbits import Orbits
from iono_pipeline.gnss.precise import OrbitTable
from iono_pipeline.gnss.signals import L1_HZ, L2_HZ, LIGHT_M_S
from iono_pipeline.truth.slips.odds import Witness, slip_log_odds, window_shift

AT = 200


def new_cuts(receiver, before):
    after = receiver.steps().reindex(before.index)
    return sorted(after.index[after.isna() & before.notna()])


def test_clean_data_are_cut_only_where_a_pass_begins(receiver):
    receiver.process()
    assert [name for name, count in receiver.ledger.counts.items() if name.startswith("cut") and count] == ["cut_gap"]


@pytest.mark.parametrize(
    "cycles", [(1, 0), (0, 1), (1, 1), (4, 3), (5, 4), (9, 7), (3, 4), (7, 9), (60, 77), (0, 0.5), (1e6, -3e6)]
)
def test_an_unflagged_slip_ends_its_arc_and_no_other(receiver, high, cycles):
    before = receiver.steps()
    receiver.slip(receiver.after(AT, high[2]), *cycles)
    assert new_cuts(receiver, before) == [(high[2], AT)]


@pytest.mark.parametrize("delay_m", [0.083, -0.63, 1.34, 5, 11.4])
def test_a_real_jump_of_delay_survives_even_at_the_size_of_a_slip(receiver, high, delay_m):
    before = receiver.steps()
    receiver.add_delay(receiver.after(AT, high[2]), delay_m)
    assert receiver.steps()[high[2], AT] - before[high[2], AT] == pytest.approx(delay_m, abs=1e-4)


def test_a_flare_on_all_satellites_at_once_survives(receiver):
    before = receiver.steps()
    receiver.add_delay(receiver.after(AT), 0.63)
    assert new_cuts(receiver, before) == []


@pytest.mark.parametrize("spared", [0, 1, 2, 3])
@pytest.mark.parametrize("cycles", [(1, 0), (7, 9), (6, 6), (40, 40), None], ids=str)
def test_no_slip_passes_when_most_satellites_slip_at_once(receiver, high, spared, cycles):
    for index, satellite in enumerate(high[spared:]):
        receiver.slip(receiver.after(AT, satellite), *(cycles or (index + 1, -index)))
    assert receiver.steps().loc[high[spared:], AT].isna().all()


def test_a_clean_minority_survives_a_slipping_majority(receiver, high):
    receiver.slip(receiver.after(AT, high[3:]), 2, 2)
    steps = receiver.steps()
    assert steps.loc[high[:3], AT].notna().all()
    assert steps.loc[high[3:], AT].isna().all()


def test_a_carrier_that_slips_at_every_epoch_is_not_taken_for_a_trend(receiver, high):
    for epoch in range(AT, AT + 30):
        receiver.slip(receiver.after(epoch, high[0]), 0, -2)
    assert receiver.steps().loc[high[0]].loc[AT : AT + 29].isna().all()


@pytest.mark.parametrize(
    ("flag", "cuts"), [(LOST_LOCK, [AT]), (POWER_FAILURE, [AT]), (HALF_CYCLE, [AT, AT + 1]), (4, [])]
)
def test_flags_on_the_first_carrier_end_arcs_but_the_anti_spoofing_bit_does_not(receiver, high, flag, cuts):
    before = receiver.steps()
    receiver.table.flags[receiver.after(AT, high[0]) & ~receiver.after(AT + 1), 1] = flag
    assert new_cuts(receiver, before) == [(high[0], epoch) for epoch in cuts]


@pytest.mark.parametrize("columns", [(0, 2), (1, 3), (0, 1, 2, 3)], ids=["code", "carrier", "both"])
def test_a_millisecond_clock_jump_is_no_slip_and_no_divergence(receiver, columns):
    before = receiver.steps()
    receiver.add_range(receiver.after(AT), LIGHT_M_S * 1e-3, columns)
    receiver.retag(receiver.after(AT) * 1e-3 * (0 in columns))
    assert new_cuts(receiver, before) == []
    arcs = receiver.process().arcs
    assert np.abs(arcs.divergence_m - arcs.slant_delay_m).max() < 3


def test_drifting_time_tags_stay_on_the_grid(receiver):
    before = receiver.steps()
    drift_s = -0.03 * (receiver.table.time_s - receiver.epochs_s[0]) / np.ptp(receiver.epochs_s)
    receiver.add_range(slice(None), LIGHT_M_S * drift_s)
    receiver.retag(drift_s)
    assert new_cuts(receiver, before) == []
    assert (receiver.process().arcs.time_s % 30 == 0).all()


def test_a_code_outlier_neither_cuts_the_arc_nor_moves_its_level(receiver, high):
    before = receiver.process().arcs
    receiver.table.values[receiver.after(AT, high[0]) & ~receiver.after(AT + 1), 0] += 80_000
    after = receiver.process().arcs
    assert np.array_equal(after.arc, before.arc)
    assert after.slant_delay_m == pytest.approx(before.slant_delay_m, abs=0.005)


def test_clock_dither_leaves_long_arcs_and_slips_are_still_found(receiver, high):
    before, rng = receiver.steps(), np.random.default_rng(0)
    periods_s, phases = rng.uniform(300, 900, (40, 4)), rng.uniform(0, 7, (40, 4))
    satellite, time_s = receiver.table.satellite, receiver.table.time_s[:, None]
    receiver.add_range(
        slice(None), 12 * np.sin(2 * np.pi * time_s / periods_s[satellite] + phases[satellite]).sum(axis=1)
    )
    receiver.slip(receiver.after(AT, high[1]), 7, 9)
    cuts = new_cuts(receiver, before)
    assert (high[1], AT) in cuts
    assert len(cuts) < 0.005 * len(before)


def test_precise_orbits_without_clocks_are_enough(receiver, high):
    before, broadcast = receiver.steps(), receiver.orbits
    satellite, time_s = (
        grid.ravel() for grid in np.meshgrid(np.arange(1, 31), receiver.epochs_s[0] + 900 * np.arange(-8, 26))
    )
    positions_m = broadcast.states(broadcast.choose(satellite, time_s), time_s)[:, :3]
    receiver.orbits = Orbits(precise=[OrbitTable(satellite, time_s, positions_m, np.full(len(time_s), np.nan))])
    receiver.slip(receiver.after(AT, high[1]), 1, 1)
    assert new_cuts(receiver, before) == [(high[1], AT)]


@pytest.mark.parametrize("seed", range(5))
def test_window_shifts_match_plain_means(seed):
    rng = np.random.default_rng(seed)
    values, first = np.where(rng.random(200) < 0.2, np.nan, rng.normal(size=200)), rng.random(200) < 0.1
    run, index, expected = np.cumsum(first), np.arange(200), np.full(200, np.nan)
    for i in index:
        usable = (run == run[i]) & np.isfinite(values)
        before, after = values[usable & (index < i) & (index >= i - 4)], values[usable & (index >= i) & (index < i + 4)]
        expected[i] = after.mean() - before.mean() if len(before) and len(after) else np.nan
    np.testing.assert_allclose(window_shift(values, first, 4)[0], expected, atol=1e-12)


def test_window_shifts_and_their_variances_hold_along_a_long_run():
    values = np.random.default_rng(0).normal(size=1500)
    windows = [(values[max(i - 40, 0) : i], values[i : i + 40]) for i in range(1, 1500)]
    expected = [(after.mean() - before.mean(), 1 / len(before) + 1 / len(after)) for before, after in windows]
    np.testing.assert_allclose(np.transpose(window_shift(values, np.zeros(1500, bool), 40))[1:], expected, atol=1e-12)


@pytest.mark.parametrize("least", [1, 8, 20])
def test_passing_over_hopeless_steps_changes_no_odds_that_matter(least):
    rng, size = np.random.default_rng(0), 20_000
    witnesses = [
        Witness(sigma * rng.standard_cauchy(size) * rng.choice([1, 1, 1, np.nan], size), np.full(size, sigma))
        for sigma in (0.03, 0.3, 0.03)
    ]
    signals = np.full(size, L1_HZ), np.full(size, L2_HZ), rng.random(size) < 0.2
    every, some = (slip_log_odds(*witnesses, *signals, limit) for limit in (-np.inf, least))
    assert (every > least).any()
    assert (some != every).any()
    np.testing.assert_array_equal(np.maximum(some, least), np.maximum(every, least))
