import pytest

from benchmarks.real_data import HALLOWEEN
from benchmarks.validation import bridges, verdicts

pytestmark = pytest.mark.usefixtures("data")


@pytest.mark.parametrize("day", ["GARL 29 Oct, storm", "GARL 2 Nov", "GARL 31 Oct, storm"])
def test_no_injected_slip_in_the_worst_cases_is_corroborated(day):
    found = verdicts.injected_slips(verdicts.HELD_OUT[day](), rounds=2)
    assert (found["in the worst cases"] > 0, found["corroborated"]) == (True, 0)


def test_the_steps_that_l5_confirms_at_bele_are_corroborated():
    found = verdicts.confirmed_by_l5(verdicts.WITH_L5["BELE"]())
    assert found["corroborated"] == found.total() >= 70


def test_arcs_go_on_through_made_up_losses_of_l2_and_not_over_slips_of_l1():
    for row in bridges.carried_through([verdicts.HELD_OUT["DGAR, equator"]()]):
        assert (row["arc goes on, %"] > 80, row["99%, m"] < 0.1, row["goes on over 7 L1 cycles, %"]) == (True, True, 0)


def test_a_twin_without_l2_at_amc2s_worst_step_shows_it_alone_and_hides_nothing_beside_it(run, data):
    twin, orbits = data.parent / "cases" / "second-receiver", HALLOWEEN / "brdc3030.03n.gz"
    if not twin.is_dir():
        pytest.skip("the twin's file is absent")
    alone, both = (
        run(inputs).store.table("bounds").iloc[0]
        for inputs in ([twin, orbits], [twin, HALLOWEEN / "amc23030.03o.gz", orbits])
    )
    assert (both["max_m"], both["max_verdict"]) == (pytest.approx(2.572, abs=0.0005), "corroborated")
    assert alone["max_m"] == pytest.approx(2.572, abs=0.05)


def test_no_station_of_the_world_network_has_a_step_from_l1_alone_as_its_largest(run, data):
    truth = run(data / "net-world-2020-303").store.table("truth")
    step_m = truth.groupby(["station", "arc"])["slant_delay_m"].diff().abs()
    assert set(truth["step_basis"][step_m.groupby(truth["station"]).idxmax()]) == {0}
