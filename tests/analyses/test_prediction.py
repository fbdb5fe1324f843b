import itertools
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

from iono_pipeline.analyses.partial import Partial
from iono_pipeline.analyses.prediction import PREDICTION, PredictionSettings, bounds_table
from iono_pipeline.analyses.prediction.published import SOUTH_AMERICA, published_bounds
from iono_pipeline.analyses.shape import Block
from iono_pipeline.gnss.time import from_datetime64
from tests.support.truth import assert_holds, assert_same, random_station, tables_of, unrounded_station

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
            chi_square = (((delay_m[fitted] - level - slope * ages_s) / samples.sigma_m[fitted]) ** 2).sum()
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
    growth = tables_of(PREDICTION, [random_station(np.random.default_rng(0))])["growth"].set_index(["model", "bound"])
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
