"""Losses of L2, and the third carrier."""

from dataclasses import replace

import numpy as np
import pytest

from iono_pipeline.gnss.observations import LOST_LOCK
from iono_pipeline.gnss.signals import L1_HZ, LIGHT_M_S, frequency_hz
from iono_pipeline.truth.bridges import Basis
from iono_pipeline.truth.ledger import RECEIVER_REASONS
from tests.support.storms import GAMMA

AT = 200


def at(receiver, satellite, first, stop=None):
    return receiver.after(first, satellite) & ~receiver.after(stop or first + 1)


def lose_l2(receiver, satellite, first, stop):
    receiver.table.values[at(receiver, satellite, first, stop) if stop > first else [], 2:4] = np.nan
    receiver.table.flags[at(receiver, satellite, stop), 3] = LOST_LOCK
    receiver.slip(receiver.after(stop, satellite), 0, 137)


def add_front(receiver, satellite):
    """Eight metres in some three minutes, around the test's epoch."""
    elapsed_s = receiver.table.time_s - receiver.epochs_s[AT]
    rows = receiver.table.satellite == satellite
    receiver.add_delay(rows, 4 * (1 + np.tanh(elapsed_s[rows] / 60)))


def add_l5(receiver):
    """A carrier that follows the delay of the first two, and a code to go with it."""
    table, l5_hz = receiver.table, frequency_hz("G", "5")
    first_m, second_m = table.values[:, 1] * LIGHT_M_S / L1_HZ, table.values[:, 3] * LIGHT_M_S / frequency_hz("G", "2")
    third_m = first_m - (first_m - second_m) / (GAMMA - 1) * ((L1_HZ / l5_hz) ** 2 - 1)
    code_m = table.values[:, 0] + (table.values[:, 2] - table.values[:, 0]) / (GAMMA - 1) * ((L1_HZ / l5_hz) ** 2 - 1)
    values = np.column_stack([table.values, third_m * l5_hz / LIGHT_M_S, code_m])
    flags = np.column_stack([table.flags, np.zeros((len(table), 2), np.uint8)])
    receiver.table = replace(table, codes=(*table.codes, "L5Q", "C5Q"), values=values, flags=flags)


def test_a_new_ambiguity_on_l2_at_the_steepest_step_changes_nothing(receiver, high):
    add_front(receiver, high[1])
    before = receiver.steps()
    lose_l2(receiver, high[1], AT, AT)
    assert receiver.steps().to_numpy() == pytest.approx(before.to_numpy(), abs=1e-6, nan_ok=True)


@pytest.mark.parametrize("epochs", [1, 4, 10])
def test_l1_follows_a_front_through_a_loss_of_l2_and_every_sample_is_counted(receiver, high, epochs):
    add_front(receiver, high[1])
    before = receiver.steps()
    lose_l2(receiver, high[1], AT - epochs // 2, AT - epochs // 2 + epochs)
    assert receiver.steps().to_numpy() == pytest.approx(before.to_numpy(), abs=0.08, nan_ok=True)
    counts = receiver.ledger.counts
    assert counts["steps_on_first_carrier"] == epochs + 1
    assert counts["read"] == counts["kept"] + sum(counts[reason] for reason in RECEIVER_REASONS)


def test_l1_follows_a_front_even_if_it_restarts_when_l2_comes_back(receiver, high):
    add_front(receiver, high[1])
    before = receiver.steps()[high[1]].loc[AT - 4 : AT + 4]
    lose_l2(receiver, high[1], AT - 4, AT + 6)
    receiver.slip(receiver.after(AT + 6, high[1]), 5000, 0)
    receiver.table.flags[at(receiver, high[1], AT + 6), 1] = LOST_LOCK
    after = receiver.steps()[high[1]]
    assert after[before.index].to_numpy() == pytest.approx(before.to_numpy(), abs=0.08)
    assert np.isnan(after[AT + 6])


@pytest.mark.parametrize("slips", [{AT: 3}, {AT: -7}, {AT: 40}, {AT - 1: 12, AT + 1: -12}], ids=str)
@pytest.mark.parametrize("restarts", [False, True])
def test_a_slip_of_l1_within_the_loss_never_becomes_a_step(receiver, high, slips, restarts):
    lose_l2(receiver, high[1], AT - 3, AT + 3)
    receiver.table.flags[at(receiver, high[1], AT + 3), 1] = restarts
    for epoch, cycles in slips.items():
        receiver.slip(receiver.after(epoch, high[1]), cycles, 0)
    assert receiver.steps()[high[1]].abs().max() < 0.2
    assert len(receiver.process().glimpses) == 0


def test_short_arcs_between_slips_of_l2_take_the_level_of_their_neighbours(receiver, high):
    before = receiver.process().arcs
    for epoch in range(AT, AT + 30, 5):
        receiver.slip(receiver.after(epoch, high[0]), 0, 11)
    after = receiver.process().arcs
    rows = (after.satellite == high[0]) & (np.abs(after.time_s - receiver.epochs_s[AT + 12]) < 360)
    assert len(set(after.arc[rows])) == 5
    assert np.abs(after.slant_delay_m - before.slant_delay_m)[rows].max() < 0.01
    assert (before.level_sigma_m[rows] <= after.level_sigma_m[rows]).all()
    assert after.level_sigma_m[rows].max() < 0.15


@pytest.mark.parametrize("everywhere", [False, True])
def test_a_third_carrier_carries_the_arc_exactly(receiver, high, everywhere):
    add_front(receiver, high[1])
    before = receiver.steps()
    add_l5(receiver)
    lose_l2(receiver, high if everywhere else high[1], AT - 5, AT + 5)
    assert receiver.steps().to_numpy() == pytest.approx(before.to_numpy(), abs=1e-4, nan_ok=True)
    assert set(receiver.process().arcs.step_basis) == {Basis.PAIR, Basis.SPARE_CARRIER}


def test_a_third_carrier_finds_hard_slips_that_poor_code_misses_and_its_own_slips_cut_nothing(receiver, high):
    receiver.table.values[:, [0, 2]] += np.random.default_rng(0).normal(0, 2, (len(receiver.table), 2))
    epochs = np.arange(AT - 60, AT + 61, 30)

    def cut(first, second, third):
        """At how many of the epochs the three highest tracks end, after these cycles at each."""
        original = receiver.table
        receiver.table = replace(original, values=original.values.copy())
        for place, satellite in enumerate(high[:3]):
            for epoch in epochs + 9 * place:
                receiver.slip(receiver.after(epoch, satellite), first, second)
                receiver.table.values[receiver.after(epoch, satellite), 4:5] += third
        steps, receiver.table = receiver.steps(), original
        return sum(steps[one].reindex(epochs + 9 * place).isna().sum() for place, one in enumerate(high[:3]))

    unaided = cut(3, 4, 0)
    add_l5(receiver)
    assert unaided < cut(3, 4, 0) == 15
    assert cut(0, 0, 4) == cut(0, 0, 0)


def test_a_sudden_step_that_only_l1_saw_is_glimpsed(receiver, high):
    receiver.add_delay(receiver.after(AT, high[1]), 2.5)
    lose_l2(receiver, high[1], AT - 1, AT + 2)
    receiver.table.flags[at(receiver, high[1], AT + 2), 1] = LOST_LOCK
    glimpses = receiver.process().glimpses
    assert (glimpses.time_s.tolist(), glimpses.change_m.round(1).tolist()) == ([receiver.epochs_s[AT - 1]], [2.5])
