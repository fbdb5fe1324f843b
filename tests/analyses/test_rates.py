from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.rates import RATES, rates_table
from tests.support.truth import analysed, assert_holds, random_station, tables_of, unrounded_station


def plain_rates(station, span_s, column):
    samples = station.samples
    delay_m = pd.Series(getattr(samples, column), [samples.arc, samples.time_s])
    later_m = delay_m.reindex(list(zip(samples.arc, samples.time_s + span_s, strict=True)))
    return ((later_m.to_numpy() - delay_m) / span_s * 1e3).dropna()


@pytest.mark.parametrize(("interval_s", "wanted_s", "span_s"), [(5, 0, 5), (15, 0, 15), (5, 100, 100), (30, 100, 120)])
def test_signed_rates_and_their_means_match_the_plain_definition(interval_s, wanted_s, span_s):
    station = unrounded_station(0, interval_s=interval_s)
    station.samples.vertical_delay_m[:] = station.samples.slant_delay_m / 1.7
    partial, method = analysed(RATES, [station], changes={"rates.span_s": wanted_s})
    expected, table = {}, rates_table(method.finish(partial))
    for quantity, mean in (("slant", "mean_mm_s"), ("vertical", "vertical_mean_mm_s")):
        rates = plain_rates(station, span_s, f"{quantity}_delay_m").to_numpy()
        for name in ("all", "AAA1"):
            expected |= {(f"{quantity} {name}", 0): rates, (f"{quantity} {name}", -1): rates[rates < 0]}
        assert table[mean].tolist() == pytest.approx([rates.mean()] * 2, abs=2e-6)
    assert_holds(partial.histograms, expected)
    assert table[["station", "span_s"]].values.tolist() == [["AAA1", span_s], ["all", span_s]]


def test_hourly_resampling_takes_one_rate_an_hour_from_each_track_and_counts_the_rest():
    station = unrounded_station(0)
    partial, method = analysed(RATES, [station], changes={"rates.resample_s": 3600})
    rates = plain_rates(station, 30, "slant_delay_m")
    hourly = rates[rates.index.get_level_values(1) % 3600 == 0]
    assert rates_table(method.finish(partial))["samples"][0] == len(hourly) > 10
    assert partial.tallies["rates_passed_over_by_resampling"] == len(rates) - len(hourly)


def test_stations_pool_and_one_without_geometry_has_slant_rates_alone():
    one, other = random_station(np.random.default_rng(0), "A", 5), random_station(np.random.default_rng(1), "B", 30)
    other.samples.vertical_delay_m[:] = np.nan
    (first, method), (second, _) = analysed(RATES, [one]), analysed(RATES, [other])
    table = rates_table(method.finish(Partial.merge([first, second]))).set_index("station")
    assert table["samples"]["all"] == table["samples"][["A", "B"]].sum()
    assert table["vertical_samples"].tolist() == [table["samples"]["A"], 0, table["samples"]["A"]]
    assert np.isnan(table["span_s"]["all"])


def test_tail_models_are_marked_as_extrapolated_and_as_failed_where_a_sample_exceeds_them():
    station = random_station(rng := np.random.default_rng(0), epochs=3000)
    steps_m = rng.laplace(0, 0.03 * 2 / np.log(10), len(station.samples))

    def tails(steps_m):
        changed = replace(station, samples=replace(station.samples, slant_delay_m=np.cumsum(steps_m)))
        return tables_of(RATES, [changed])["tails"].query("quantity == 'slant'").set_index("model")

    found = tails(steps_m)
    assert (found["extrapolated"].all(), found["below_largest"].any()) == (True, False)
    assert found.loc["conical", "scale_mm_s"] == pytest.approx(2, rel=0.1)
    steps_m[100] = 3
    assert tails(steps_m).loc[["conical", "overbound"], "below_largest"].tolist() == [True, False]


def test_few_samples_get_no_tail_model():
    assert tables_of(RATES, [random_station(np.random.default_rng(0), epochs=50)])["tails"].empty
