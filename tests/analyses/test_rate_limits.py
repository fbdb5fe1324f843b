from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.in_memory import ReviewerInMemory
from benchmarks.validation.coverage import Climate, Network, limit_trials, percent_covered
from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.rates import RATES
from iono_pipeline.analyses.rates.limits import Exposure, limit_table
from iono_pipeline.analyses.rates.peaks import candidates_of
from iono_pipeline.analyses.rates.tables import limits_table, peaks_table
from iono_pipeline.analyses.review.verdict import CONTRADICTED, Verdict
from iono_pipeline.truth.unseen import Unseen
from tests.support.truth import analysed, random_station

SCALE_MM_S = 2


def station_of(name="AAA1", seed=0, hours=48, interval_s=30, spikes_mm_s=()):
    """Its rates are Laplace, apart from spikes on the first satellite, by their time."""
    rng = np.random.default_rng(seed)
    station = random_station(rng, name, interval_s, hours * 3600 // interval_s)
    samples = replace(station.samples, arc=station.samples.satellite.astype(int))
    rates_mm_s = rng.laplace(0, SCALE_MM_S, len(samples))
    for time_s, rate_mm_s in dict(spikes_mm_s).items():
        rates_mm_s[np.flatnonzero(samples.time_s == time_s + interval_s)[0]] = rate_mm_s
    return replace(station, samples=replace(samples, slant_delay_m=np.cumsum(rates_mm_s) * interval_s / 1e3))


def product_of(*stations, reviewer=None, **options):
    partials, methods = zip(*(analysed(RATES, [station], **options) for station in stations), strict=True)
    return methods[0].finish(Partial.merge(partials), reviewer)


def claims_of(product):
    return {claim.quantity: claim for claim in RATES.claims(product)}


@pytest.mark.parametrize("interval_s", [15, 30])
def test_the_limit_is_near_the_true_one_for_a_track_hour_and_above_every_sample(interval_s):
    product = product_of(station_of(interval_s=interval_s))
    limit, claims = limits_table(product).query("quoted").iloc[0], claims_of(product)
    true_mm_s = SCALE_MM_S * np.log(3600 / interval_s / 1e-5)
    assert limit.track_hours == pytest.approx(5 * 48, rel=0.03)
    assert limit.limit_low_mm_s < true_mm_s < limit.limit_high_mm_s
    assert true_mm_s < limit.limit_mm_s < 2 * true_mm_s
    assert claims["rate_max"].value < claims["rate_limit"].value == limit.limit_mm_s
    assert (claims["rate_limit"].basis, "1e-05 per track-hour" in claims["rate_limit"].note) == ("extrapolated", True)


def test_stations_that_see_the_same_events_add_no_peaks_and_do_not_lower_the_limit():
    station = station_of()
    alone, many = (
        limits_table(product_of(*(replace(station, station=name) for name in names))) for names in ("A", "ABC")
    )
    assert many["track_hours"][0] == pytest.approx(3 * alone["track_hours"][0], abs=0.01)
    pd.testing.assert_frame_equal(many[["peaks", "limit_mm_s"]], alone[["peaks", "limit_mm_s"]])


def test_mixed_intervals_weigh_by_time_and_are_named():
    product = product_of(station_of("A", hours=24), station_of("B", 1, 24, interval_s=10))
    assert limits_table(product)["track_hours"][0] == pytest.approx(240, rel=0.03)
    assert "over 10 to 30 s" in claims_of(product)["rate_limit"].note


@pytest.mark.parametrize(
    ("options", "changes", "reason"),
    [
        ({"hours": 6}, {}, "needs 16 independent peaks"),
        ({"hours": 24}, {"rates.resample_s": 3600}, "rates.resample_s"),
    ],
)
def test_without_enough_peaks_there_is_no_limit_but_a_reason(options, changes, reason):
    product = product_of(station_of(**options), changes=changes)
    limit = claims_of(product)["rate_limit"]
    assert np.isnan(limit.value)
    assert reason in limit.note
    assert reason in RATES.headline(product)[-1]


def test_a_product_of_an_earlier_release_has_its_maximum_and_no_limit():
    product = product_of(station_of(hours=24)).drop_dims(["limits", "peaks", "tracked", "track_hours", "candidates"])
    claims = claims_of(product)
    assert claims["rate_max"].value == product["max_mm_s"].values[0]
    assert np.isnan(claims["rate_limit"].value)
    assert peaks_table(product).empty


def test_a_contradicted_peak_is_not_fitted_and_still_bars_a_limit_below_it():
    class Contradicting(ReviewerInMemory):
        def verdicts(self, cases):
            return [Verdict(CONTRADICTED) if case.time_s == 6000 else Verdict() for case in cases]

    clean, slipped = station_of(), station_of(spikes_mm_s={6000: 90})
    product = product_of(slipped, reviewer=Contradicting([slipped]))
    expected_mm_s = limits_table(product_of(clean))["limit_mm_s"].tolist()
    assert limits_table(product)["limit_mm_s"].tolist() == pytest.approx(expected_mm_s, rel=0.02)
    assert peaks_table(product).loc[0, ["verdict", "fitted"]].tolist() == [CONTRADICTED, False]
    claims = claims_of(product)
    assert claims["rate_max"].evidence == CONTRADICTED
    assert np.isnan(claims["rate_limit"].value)
    assert "contradicted" in claims["rate_limit"].note


def test_what_was_glimpsed_while_lock_was_lost_raises_the_limit():
    station = station_of()
    breaks = [Unseen("AAA1", "G01", 9000.0 * n, 30.0 * n, 0.9 * n, 30, 60, "levels", 40, "") for n in (1, 2, 3)]
    product = product_of(station, reviewer=ReviewerInMemory([station], unseen=breaks))
    claims = claims_of(product)
    assert claims["rate_max"].value < 30 < 90 < claims["rate_limit"].value
    assert "lower limit" in claims["rate_max"].note
    assert "lock was lost at 3 of the peaks" in claims["rate_limit"].note


def table_of(rates_mm_s, track_hours, cut_short=False):
    peaks = pd.DataFrame({"rate_mm_s": rates_mm_s, "time_s": 0.0, "verdict": "", "is_lower_limit": cut_short})
    tracked = pd.DataFrame({"day": [0], "total_s": track_hours * 3600})
    return limit_table(peaks, Exposure(tracked, pd.DataFrame({"to_mm_s": rates_mm_s, "count": 1})))


EXPONENTIAL = -np.log(np.arange(1, 301) / 301)


def test_the_quoted_risk_lies_beyond_the_data():
    risks = [table_of(EXPONENTIAL, hours).query("quoted")["risk_per_track_hour"].item() for hours in (3e3, 3e5)]
    assert risks == pytest.approx([1e-5, 1e-7])


def test_a_sample_far_beyond_the_fit_leaves_no_limit_quoted():
    table = table_of(np.append(200, EXPONENTIAL), 3e3)
    assert table["below_largest"].any()
    assert not table["quoted"].any()


def test_equal_peaks_give_no_fit_and_peaks_that_are_all_cut_short_no_interval():
    assert "equal" in table_of(np.ones(50), 500)["note"].item()
    table = table_of(EXPONENTIAL, 3e3, cut_short=True)
    assert table["limit_high_mm_s"].isna().all()
    assert table["note"].str.contains("lock was lost").all()


@pytest.mark.parametrize(
    ("network", "climate", "tail"),
    [(Network(1, 8), Climate(0.3, 0.2, 4), "exponential"), (Network(8, 1, days=2), Climate(0.5), "power 4")],
)
def test_the_intervals_of_limits_cover(network, climate, tail):
    found = limit_trials(network, climate, tail, trials=30, seed=7).query("quoted")
    assert len(found) >= 27
    assert percent_covered(found["limit_low_mm_s"], found["limit_high_mm_s"], found["true"]) >= 90


def test_a_map_counts_track_hours_and_keeps_the_largest_rate_of_each_slot_as_the_plain_way_does():
    station = random_station(np.random.default_rng(0), epochs=3000)
    samples = pd.DataFrame({name: getattr(station.samples, name) for name in ("satellite", "arc", "time_s")})
    later = samples.assign(delay_m=station.samples.slant_delay_m).groupby("arc").diff(-1)
    rates = samples.assign(mm_s=later["delay_m"].abs() / 0.03)[later["time_s"] == -30]
    partial, _ = analysed(RATES, [station])
    by_slot = rates.groupby(rates["time_s"] // 600)["mm_s"].max()
    assert candidates_of(partial)["rate_mm_s"].tolist() == pytest.approx(sorted(by_slot, reverse=True), abs=1e-5)
    exposure, hourly = Exposure.of_partial(partial), rates.groupby(["satellite", rates["time_s"] // 3600])["mm_s"].max()
    assert exposure.hours == pytest.approx(len(rates) / 120)
    assert exposure.hours_beyond(0) == len(hourly)
    assert (hourly > 20).sum() <= exposure.hours_beyond(20) <= (hourly > 19.3).sum()
