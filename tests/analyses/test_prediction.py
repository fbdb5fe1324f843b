import itertools
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.in_memory import ReviewerInMemory
from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.core.shape import Block
from iono_pipeline.analyses.core.strata import Strata, StrataSettings
from iono_pipeline.analyses.prediction import PREDICTION
from iono_pipeline.analyses.prediction.analysis import bounds_table
from iono_pipeline.analyses.prediction.published import SOUTH_AMERICA, published_bounds
from iono_pipeline.analyses.prediction.settings import PredictionSettings
from iono_pipeline.analyses.screens import SCREENING
from iono_pipeline.analyses.worst import WORST
from iono_pipeline.gnss.time import from_datetime64
from iono_pipeline.products.threat_model import listed_claims, status_of
from tests.support.truth import analysed, assert_holds, assert_same, random_station, tables_of, unrounded_station

SETTINGS = PredictionSettings()


def mapped(station, start_s=0, end_s=1e6):
    return PREDICTION.map(Block(start_s, end_s, [station], 6728), SETTINGS)


def plain_errors(station):
    samples, step_s = station.samples, station.grid.interval_s
    row_at = {(arc, time_s): row for row, (arc, time_s) in enumerate(zip(samples.arc, samples.time_s, strict=True))}
    delay_m, errors, at_once = samples.slant_delay_m, defaultdict(list), defaultdict(list)
    for (arc, time_s), row in row_at.items():
        ages_s = np.arange(-120 + step_s, step_s, step_s)
        fitted = [row_at.get((arc, time_s + age_s)) for age_s in ages_s]
        if whole := None not in fitted:
            slope, level = np.polyfit(ages_s, delay_m[fitted], 1)
            sigma_m = np.minimum(samples.sigma_m[fitted], 0.03)
            chi_square = (((delay_m[fitted] - level - slope * ages_s) / sigma_m) ** 2).sum()
        for horizon_s in range(step_s, 200 + step_s, step_s):
            if (later := row_at.get((arc, time_s + horizon_s))) is None:
                continue
            errors["hold", horizon_s].append(change_m := delay_m[later] - delay_m[row])
            if whole:
                passes = abs(slope) <= 0.003 and chi_square <= 1.5 * len(fitted)
                for model in ("linear", "screened")[: 1 + passes]:
                    at_once[model, horizon_s, time_s].append(abs(change_m - slope * horizon_s))
    for (model, horizon_s, _), values in at_once.items():
        errors[model, horizon_s] += values
        errors[f"{model}_raim", horizon_s] += sorted(values)[:-1]
    return errors


@pytest.mark.parametrize(("seed", "interval_s"), [(0, 5), (1, 15), (2, 30), (3, 30), (4, 60)])
def test_the_kernel_matches_the_plain_definition(seed, interval_s):
    station = unrounded_station(seed, interval_s=interval_s)
    partial = mapped(station)
    assert len(set(partial.histograms.group)) == 5
    assert_holds(partial.histograms, plain_errors(station))


@pytest.mark.parametrize("seed", range(5))
def test_counts_maxima_and_origins_do_not_depend_on_chunking(seed):
    rng = np.random.default_rng(seed)
    station = random_station(rng, epochs=900)
    edges_s = [0, *np.sort(rng.uniform(0, 27_000, 6)), 1e6]
    assert_same(
        Partial.merge([mapped(station, *span) for span in itertools.pairwise(edges_s)][::-1]),
        Partial.merge([mapped(station)]),
    )


def test_each_maximum_leads_to_its_window():
    station = random_station(np.random.default_rng(0))
    samples, table = station.samples, bounds_table(PREDICTION.finish(mapped(station), SETTINGS))
    for row in table[table["model"] == "hold"].itertuples():
        start_s, own = from_datetime64(np.datetime64(row.max_time)), samples.satellite == int(row.max_satellite[1:])
        ends_m = samples.slant_delay_m[own & np.isin(samples.time_s, [start_s, start_s + row.horizon_s])]
        assert (np.ptp(ends_m), row.max_source) == (pytest.approx(row.max_m), "AAA1.obs")


def test_a_ramp_is_predicted_exactly_and_screened_by_its_slope():
    station = random_station(np.random.default_rng(0))
    station = replace(station, samples=replace(station.samples, slant_delay_m=0.004 * station.samples.time_s))
    table = bounds_table(PREDICTION.finish(mapped(station), SETTINGS)).set_index(["model", "horizon_s"])
    assert list(table.loc["hold"].index) == [30, 60, 90, 120, 150, 180, 210]
    assert (table.loc[("hold", 210), "max_m"], table.loc[("linear", 210), "max_m"]) == (0.84, 0)
    assert "screened" not in table.index
    assert table.loc[("hold", 30), "unsupported"] == "p99_999_m"


def test_stations_with_different_intervals_pool_at_shared_horizons():
    fast, slow = (mapped(random_station(np.random.default_rng(0), interval_s=step_s)) for step_s in (5, 30))
    own, other, both = (
        PREDICTION.finish(Partial.merge(p), SETTINGS)["samples"].sel(model="hold")
        for p in ([fast], [slow], [fast, slow])
    )
    assert both.sel(horizon_s=30) == own.sel(horizon_s=30) + other.sel(horizon_s=30)
    assert both.sel(horizon_s=5) == own.sel(horizon_s=5)


def test_a_growth_rate_is_the_least_slope_that_covers_its_bound():
    tables = tables_of(PREDICTION, [random_station(np.random.default_rng(0))])
    for row in tables["growth"].itertuples():
        own = tables["bounds"][tables["bounds"]["model"] == row.model]
        spare_m = row.growth_mm_s / 1e3 * own["horizon_s"] - own[f"{row.bound}_m"]
        assert -1e-9 < spare_m.min() < 1e-6


def test_the_published_tables_give_the_growth_that_was_published_with_them():
    station = random_station(np.random.default_rng(0), interval_s=10)
    growth = tables_of(PREDICTION, [station])["growth"].set_index(["model", "bound"])
    stated = {("hold", "max"): 175, ("hold", "p99_999"): 49, ("linear", "p99_999"): 53, ("screened_raim", "max"): 23}
    assert growth["published_mm_s"][list(stated)].round().to_dict() == stated
    assert 23 * growth["one_sigma_mm_s"]["hold", "max"] / growth["growth_mm_s"]["hold", "max"] == pytest.approx(
        5.2, 0.01
    )
    assert published_bounds(SOUTH_AMERICA).iloc[-1].tolist() == [210, 0.45, 2.65, 10.85]


def test_each_model_reports_the_share_of_predictions_that_it_denied():
    station = unrounded_station(0)
    errors, table = plain_errors(station), tables_of(PREDICTION, [station])["bounds"].query("horizon_s == 60")
    expected = [1 - len(errors[model, 60]) / len(errors["linear", 60]) for model in table["model"][1:]]
    assert table["denied_share"].tolist() == pytest.approx([0, *expected], abs=1e-6)


def ramp(name, interval_s, rate_mm_s):
    station = random_station(np.random.default_rng(0), name, interval_s)
    return replace(station, samples=replace(station.samples, slant_delay_m=rate_mm_s / 1e3 * station.samples.time_s))


def product_of(analysis, stations):
    """Each station is mapped by itself, as in a run."""
    maps = [analysed(analysis, [station]) for station in stations]
    return maps[0][1].finish(Partial.merge([partial for partial, _ in maps]), ReviewerInMemory(stations))


def test_the_envelope_carries_a_slow_stations_storm_into_the_rows_that_lack_it():
    stations = [ramp("CALM", 5, 1), ramp("CALM", 5, 1), ramp("WILD", 60, 50)]
    hold = bounds_table(product_of(PREDICTION, stations)).query("model == 'hold'").set_index("horizon_s")
    rows = hold.loc[[5, 180, 200, 240], ["stations", "max_m", "envelope_m"]]
    assert rows.values.tolist() == [[1, 0.005, 0.005], [2, 9, 9], [1, 0.2, 9], [1, 12, 12]]


@pytest.mark.parametrize(
    ("analysis", "words"),
    [(PREDICTION, "3.000 m (WILD"), (WORST, "50.0 mm/s in the file WILD"), (SCREENING, "at 60 s")],
)
def test_a_headline_does_not_miss_a_slow_station(analysis, words):
    assert words in analysis.headline(product_of(analysis, [ramp("CALM", 5, 1), ramp("WILD", 60, 50)]))[0]


def test_the_headline_says_so_when_no_horizon_has_every_station():
    lines = PREDICTION.headline(product_of(PREDICTION, [ramp("CALM", 30, 1), ramp("WILD", 300, 50)]))
    assert lines[-1].startswith("no horizon has all 2 stations, and 30 s has 1; the largest error of holding")
    assert "at any horizon, is 15.000 m" in lines[-1]


def test_a_stratum_counts_only_the_stations_that_it_holds():
    low, high = ramp("LOW1", 30, 1), ramp("HIGH", 30, 1)
    high.samples.elevation_deg[:] = 80
    partial = Partial.merge([analysed(PREDICTION, [one], strata=Strata(StrataSettings()))[0] for one in (low, high)])
    for stratum, stations in {"elevation:15-30": 1, "elevation:60-90": 2}.items():
        product = PREDICTION.finish(partial.strata[stratum], SETTINGS)
        assert set(product["stations"].sel(model="hold").values) == {stations}


def test_the_screen_denies_a_curved_track_however_poor_its_level():
    station = ramp("AAA1", 30, 0)
    station.samples.slant_delay_m[:] = 0.06 * (-1) ** (station.samples.time_s // 30)
    for level_sigma_m in (0.05, 30):
        station.samples.sigma_m[:] = level_sigma_m
        tallies = mapped(station).tallies
        assert (tallies["fits_passed"], tallies["fits_denied"] > 1000) == (0, True)
    lenient = analysed(PREDICTION, [station], changes={"prediction.screen_sigma_m": 0.1})[0]
    assert lenient.tallies["fits_denied"] == 0


def test_growth_is_compared_only_on_shared_horizons():
    growth = tables_of(PREDICTION, [ramp("AAA1", 30, 2)])["growth"].set_index(["model", "bound"]).loc["hold", "max"]
    assert (growth["compared_mm_s"], growth["published_mm_s"]) == (2, pytest.approx(14.45 / 0.12, abs=1e-3))
    unshared = tables_of(PREDICTION, [ramp("AAA1", 300, 2)])["growth"]
    assert unshared[["compared_mm_s", "published_mm_s"]].isna().all(axis=None)


def listed(stations):
    claims = listed_claims(PREDICTION.claims(product_of(PREDICTION, stations)), {})
    return {claim.quantity.removeprefix("prediction_"): claim for claim in claims}


def test_the_threat_model_lists_the_horizon_that_exceeds_and_no_bound_without_support():
    claims = listed([ramp("AAA1", 30, 77)])
    assert len(claims) == 15
    assert (status_of(claims["hold_max_30s"]), claims["hold_max_30s"].reference.value) == ("exceeds", 2.29)
    assert claims["hold_max_30s"].note.endswith("above the published figure at 30 s")
    assert status_of(claims["linear_max_30s"]) == "within"
    assert {status_of(claims[name]) for name in ("linear_p99_999_30s", "screened_max")} == {"insufficient data"}


def test_a_horizon_that_was_not_published_has_no_reference():
    assert status_of(listed([ramp("AAA1", 300, 500)])["hold_max_300s"]) == "no reference"
