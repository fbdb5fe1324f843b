import numpy as np
import pytest

from iono_pipeline.analyses.approach import APPROACH
from iono_pipeline.analyses.approach.flights import responses
from iono_pipeline.analyses.approach.settings import ApproachSettings
from iono_pipeline.gnss.geometry import Geodetic, obliquity
from tests.support.fields import SHELL_KM, front, sampled
from tests.support.truth import analysed, tables_of

PAIR = [Geodetic(0, 0, 0), Geodetic(0.4, 0, 0)]


def flown(field):
    table = tables_of(APPROACH, sampled(field, PAIR, noise_m=0))["approach"].query("gradients == 'station_pair'")
    return table.set_index(["time_constants", "model", "category", "height_m"])


@pytest.mark.parametrize("epoch_s", [5, 15, 30])
def test_the_weights_give_what_flying_the_filters_through_the_series_gives(epoch_s):
    settings = ApproachSettings()
    weights, smoothing = responses(settings, epoch_s)["unequal", "filter", 61], settings.smoothings["unequal"]
    series = np.random.default_rng(0).normal(size=(2, len(weights) // 2)).cumsum(axis=1)
    time_s, distance_km = smoothing.flight(54, settings.distance_km(61))
    fine = [np.interp(time_s, epoch_s * np.arange(1 - len(own), 1), own) for own in series]
    assert weights @ series.ravel() == pytest.approx(smoothing.flown_error_m(distance_km, *fine)[-1])


@pytest.mark.parametrize(("gradient_mm_km", "within"), [(0.5, True), (2, False)])
def test_a_measured_gradient_is_held_against_the_budget(gradient_mm_km, within):
    table = flown(lambda latitude_deg, *_: 9 + gradient_mm_km / 1e3 * SHELL_KM * np.radians(latitude_deg))
    for model in ("equation", "filter"):
        row = table.loc["equal", model, "I and II", 61]
        assert (row.max_m, row.within_budget) == (pytest.approx(gradient_mm_km * 0.0131, rel=0.03), within)


def test_a_change_in_time_matters_only_with_unequal_time_constants():
    largest_m = flown(lambda _, __, time_s: 3 + 0.002 * time_s)["max_m"].xs(("filter", "III", 30.5), level=[1, 2, 3])
    assert largest_m.to_dict() == pytest.approx({"equal": 0, "unequal": 2 * 70 * 0.002}, abs=0.002)


def test_a_front_that_rises_out_of_calm_is_flown_on_a_baseline_too_short_to_measure_the_calm():
    stations = sampled(front(300, 40, 200, 0), [PAIR[0], Geodetic(0.08, 0, 0)], sigma_m=0.2)
    partial, method = analysed(APPROACH, stations)
    table = APPROACH.tables["approach"](method.finish(partial)).query("gradients == 'station_pair'")
    assert (table["max_m"].min() > 1, partial.tallies["approaches_too_uncertain"] > 0) == (True, True)


def test_levels_and_biases_do_not_enter_a_budget():
    stations = sampled(lambda *_: 5.0, PAIR)
    stations[1].samples.slant_delay_m[:] += (shift_m := 1 + stations[1].samples.arc % 3 / 5)
    stations[1].samples.vertical_delay_m[:] += shift_m / obliquity(stations[1].samples.elevation_deg, 350)
    table = tables_of(APPROACH, stations)["approach"].query("gradients == 'station_pair' and height_m == 61")
    assert table.query("time_constants == 'equal'")["within_budget"].tolist() == [True, True]


def test_a_track_that_keeps_breaking_is_flown_through_its_front():
    stations = sampled(front(200, 60, 200, 0), PAIR)
    whole = tables_of(APPROACH, stations)["approach"].query("gradients == 'station_pair' and time_constants == 'equal'")
    for station in stations:
        station.samples.arc[:] = station.samples.arc * 1000 + station.samples.time_s % 86_400 // 600
    partial, method = analysed(APPROACH, stations)
    table = APPROACH.tables["approach"](method.finish(partial)).loc[whole.index]
    assert table["max_m"].tolist() == pytest.approx(whole["max_m"].tolist(), rel=0.1)
    assert partial.tallies["approaches_across_a_gap"] == partial.tallies["approaches_flown"]


def test_apparent_gradients_judge_no_budget():
    partial, method = analysed(APPROACH, sampled(front(200, 60, 200, 0), PAIR[:1]))
    product = method.finish(partial)
    assert APPROACH.tables["approach"](product)["within_budget"].isna().all()
    assert [np.isnan(claim.value) for claim in APPROACH.claims(product)] == [True, True]


def test_a_claim_says_what_gradient_its_budget_allows():
    """7 mm over 0.58 km and twice 99.5 s at 60 m/s."""
    stations = sampled(lambda latitude_deg, *_: 9 + SHELL_KM / 1e3 * np.radians(latitude_deg), PAIR)
    partial, method = analysed(APPROACH, stations)
    claim = APPROACH.claims(method.finish(partial))[1]
    assert claim.value > claim.reference.value
    assert "allows a sigma of only 0.56 mm/km" in claim.note
