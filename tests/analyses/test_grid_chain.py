"""The analyses of the grid, on blocks with a known ionosphere."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from iono_pipeline.analyses import ANALYSES
from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.core.strata import Strata, StrataSettings
from iono_pipeline.analyses.grid.network import Network
from iono_pipeline.analyses.grid.settings import GridSettings
from iono_pipeline.gnss.geometry import unit_vectors
from iono_pipeline.gnss.time import iso_time
from iono_pipeline.sbas.estimators import ESTIMATORS
from iono_pipeline.simulation.feature import Feature
from tests.support.fields import SHELL_KM, START_S
from tests.support.network import (
    PLACES,
    block_of,
    gentle,
    held_out,
    mapped,
    method_of,
    network_of,
    product_of,
    stations,
    table_of,
)

CHAIN = ("grid", "validation", "protection", "threats", "injection", "give_study")
KRIGING = {"estimators": ["kriging"]}
# As far apart as the stations of WAAS, which leaves room for a plume between their pierce points.
WIDE = [(40, -100), (46, -92), (34, -90), (33, -106), (47, -107), (40, -84)]


def plume(place, height_m, width_km=300):
    """It drifts slowly over `place`, which it crosses at the start and every four hours."""
    feature, centre = Feature(height_m=height_m, width_km=width_km, speed_m_s=30), unit_vectors(*place)

    def field(latitude_deg, longitude_deg, time_s):
        added_m = feature.vertical_delay_m(centre, unit_vectors(latitude_deg, longitude_deg), time_s, SHELL_KM)
        return gentle(latitude_deg, longitude_deg, time_s) + added_m

    return field


def lent(table, days):
    table.attrs["days"] = days
    return {"threats": table}


@pytest.mark.parametrize(("name", "give"), [*((name, "covariance") for name in CHAIN), ("validation", "residual_bias")])
def test_nothing_depends_on_where_blocks_are_cut_or_on_the_order_of_stations(name, give):
    """The hour holds a restart of the Kalman filter, and each block sees only its own margin."""
    first_s = START_S + 5.5 * 3600
    truths = stations(PLACES[:4], plume((40, -97), 4), hours=3, interval_s=150, from_s=3.5 * 3600)
    method = method_of(name, grid={"give": give}, injection={"offset_s": 7200})

    def part(start_s, end_s, order):
        def seen(one):
            return one.samples.take((one.samples.time_s >= start_s - method.margin_s) & (one.samples.time_s < end_s))

        block = block_of([replace(one, samples=seen(one)) for one in truths[::order]], start_s, end_s)
        return method.analysis.map(block, *method.sections)

    whole = part(first_s, first_s + 3600, 1)
    parts = [part(*span, -1) for span in itertools.pairwise(first_s + np.array([0, 700, 710, 1800, 2500, 3600]))]
    xr.testing.assert_identical(method.finish(Partial.merge(parts)), method.finish(Partial.merge([whole])))
    if name == "grid":
        for variable in ("delay_m", "east_mm_km", "rate_mm_s"):
            values = np.concatenate([one.detail[variable].values.ravel() for one in parts if one.detail])
            assert np.nansum(values, dtype=float) == pytest.approx(float(whole.detail[variable].astype(float).sum()))


def test_the_validation_table_is_the_plain_statistics_of_the_errors():
    truths = stations(field=plume((40, -100), 6))
    network, table = network_of(truths), table_of("validation", block_of(truths)).set_index("estimator")
    users = network.soundings
    high = users.elevation_deg >= 50
    for name, found in held_out(network, users, ESTIMATORS).items():
        every_m, row = pd.Series(found.delay_m - users.delay_m), table.loc[name]
        error_m, sigmas = every_m[high].dropna(), (every_m.abs() / found.sigma_m).dropna()
        expected = {
            "samples": len(error_m),
            "not_monitored": high.sum() - len(error_m),
            "tested": len(sigmas),
            "untested_not_monitored": len(users) - len(sigmas),
            "tested_max_m": every_m.abs().max(),
            "largest_give_share": found.at_largest_give[sigmas.index[sigmas <= 5.33]].mean(),
            "rms_m": np.sqrt((error_m**2).mean()),
            "bias_m": error_m.mean(),
            "lowest_m": error_m.min(),
            "highest_m": error_m.max(),
            "unbounded": (sigmas > 5.33).sum(),
            "give_fraction": sigmas.max() / 3.29,
        }
        assert dict(row[list(expected)]) == pytest.approx(expected, abs=1e-5)
        assert row["p67_m"] == pytest.approx(
            np.quantile(error_m.abs(), 0.67, method="inverted_cdf"), rel=0.01, abs=1e-3
        )
        assert row["median_give_m"] == pytest.approx(3.29 * np.nanmedian(found.sigma_m), rel=0.02)
        worst = users.take(np.array([error_m.abs().idxmax()]))
        trace = f"S{worst.station[0]}", f"G{worst.satellite[0]:02d}", iso_time(worst.time_s[0]), "s0.obs"
        assert tuple(row[["max_station", "max_satellite", "max_time", "max_source"]]) == trace
        assert row["exceeds"] == "rms_m p99_m p99_9_m"


def test_every_sample_is_used_or_counted_under_a_reason():
    truths = stations(hours=0.5)
    truths[0].samples.elevation_deg[:], truths[1].samples.sigma_m[:9], truths[2].samples.ipp_lat_deg[:7] = (
        np.nan,
        2,
        np.nan,
    )
    truths[3].samples.sigma_m[:] = truths[3].samples.bias_sigma_m[:] = truths[4].samples.azimuth_deg[:] = np.nan
    products = {name: product_of(name, block_of(truths)) for name in CHAIN}
    for name, product in products.items():
        counted = sum(count for reason, count in product.attrs["tallies"].items() if reason.startswith("samples"))
        assert counted == sum(len(one.samples) for one in truths), name
    table = ANALYSES["validation"].tables["validation"](products["validation"])
    assert set(table[["tested", "untested_not_monitored", "untested_do_not_use"]].sum(axis=1)) == {
        products["validation"].attrs["tallies"]["samples_used"]
    }
    assert table["rms_m"].max() < 0.3


def test_stations_and_elevations_are_strata_that_add_up():
    partial = mapped("validation", block_of(stations(), strata=Strata(StrataSettings())), grid=KRIGING)
    for division, classes in (("station:", 6), ("elevation:", 4)):
        own = [one for name, one in partial.strata.items() if name.startswith(division)]
        assert len(own) == classes
        assert Partial.merge(own).sums == partial.sums


@pytest.mark.parametrize(("name", "count"), [("grid", 1), ("validation", 2), ("protection", 2), ("injection", 2)])
def test_too_few_stations_give_no_product_and_say_why(name, count):
    partial = mapped(name, block_of(stations(PLACES[:count], hours=0.2)))
    assert partial.is_empty
    assert partial.tallies["samples_of_too_few_stations"] > 0 == partial.tallies["samples_used"]
    assert "not monitored" in ANALYSES[name].needs


@pytest.mark.parametrize("name", CHAIN[:-1])
def test_stations_out_of_range_give_a_reason_and_no_value(name):
    product = product_of(name, block_of(stations([(40, -100), (50, 10), (-30, 140)], hours=0.2)))
    assert "2 stations within 1700 km" in ANALYSES[name].headline(product)[0]
    for make in ANALYSES[name].tables.values():
        measured = make(product).filter(regex="^(rms|max|mean_give|error)_m$")
        assert measured.isna().all(axis=None)


def test_the_runs_own_decorrelation_model_sets_the_give_if_it_has_one():
    def with_fit(intercept_m):
        fit = pd.DataFrame({"pairs": ["all"], "intercept_m": [intercept_m], "slope_m_per_1000km": [0.2]})
        block = block_of(stations(hours=0.2), borrowed={"decorrelation": fit})
        return product_of("validation", block, grid=KRIGING | {"own_decorrelation": True})

    def with_settings(**model):
        return product_of("validation", block_of(stations(hours=0.2)), grid=KRIGING | model)

    xr.testing.assert_equal(with_fit(0.25), with_settings(intercept_m=0.25, slope_m_per_1000km=0.2))
    assert not with_fit(0.25).equals(with_settings())
    xr.testing.assert_equal(with_fit(None), with_settings())
    assert with_fit(None).attrs["tallies"]["epoch_samples_under_the_fixed_model"] > 0


@pytest.fixture(scope="module")
def threats():
    """From three other storms: other places, sizes, noise and satellites."""
    storms = [((42, -96), 8, 350), ((37, -101), 7, 250), ((44, -103), -5, 300)]
    blocks = [
        block_of(stations(WIDE, plume(*storm), seed=number, from_s=number * 14_400 - 1800))
        for number, storm in enumerate(storms, 1)
    ]
    partials = [mapped("threats", block, threats={"sparse_km": 1200}) for block in blocks]
    product = method_of("threats").finish(Partial.merge(partials))
    return {name: make(product) for name, make in ANALYSES["threats"].tables.items()}


def test_the_threat_table_never_falls_and_each_cell_has_its_worst_case(threats):
    table = threats["threats"]
    sigma_m = table["sigma_m"].to_numpy().reshape(-1, 10)
    assert min(np.nanmin(np.diff(sigma_m, axis=0)), np.nanmin(np.diff(sigma_m, axis=1))) >= 0
    tested = table["trials"] > 0
    assert (table["sigma_m"] >= table["own_sigma_m"])[tested].all()
    assert 0 < tested.sum() < len(table)
    assert table.loc[~tested, ["sigma_m", "own_sigma_m", "error_m", "quiet_sigma_m"]].isna().all(axis=None)
    threatened = table[table["sigma_m"] > 0]
    assert (threatened["error_m"].abs() > 5.33 * threatened["sigma_m"]).all()
    assert (threatened["source"] == threatened["station"].str.lower() + ".obs").all()
    assert table["trials"].sum() == threats["deprivation"]["quiet"].sum()
    assert (threats["deprivation"]["threats"] > 0).all()
    assert threats["deprivation"]["sigma_m"].max() == np.nanmax(sigma_m)


def test_a_hidden_plume_is_bounded_only_with_a_table_from_other_storms(threats):
    truths = stations(WIDE, plume(WIDE[0], 6))
    bare = table_of("validation", block_of(truths)).set_index("estimator")
    guarded = table_of("validation", block_of(truths, borrowed=lent(threats["threats"], ["2003-11-20"])))
    assert (bare["unbounded"].drop("weighted") > 0).all()
    assert (guarded["unbounded"] == 0).all()
    # They are bounded by a wider GIVE, and not by being refused.
    assert list(guarded["max_m"]) == list(bare["max_m"])
    assert (guarded["at_largest_give"] < guarded["samples"]).all()
    assert list(guarded["samples"] + guarded["do_not_use"]) == list(bare["samples"] + bare["do_not_use"])


@pytest.mark.parametrize("name", ["validation", "protection", "injection"])
def test_a_table_is_not_judged_on_a_day_that_built_it(threats, name):
    product = product_of(
        name, block_of(stations(hours=0.2), borrowed=lent(threats["threats"], [iso_time(START_S)[:10]]))
    )
    assert product.attrs["tallies"]["samples_used"] == 0
    assert "built the threat table" in ANALYSES[name].headline(product)[0]


def test_a_named_sparse_network_is_judged_against_the_dense_one():
    block = block_of(stations(field=plume(PLACES[0], 6), hours=0.5))
    sparse = {"schemes": ["sparse"], "sparse_stations": ["s1", "S2", "S3", "S4"]}
    (row,) = table_of("threats", block, "deprivation", threats=sparse).itertuples()
    assert (row.station, row.error_m) == ("S0", pytest.approx(6, abs=1))


def test_injection_is_validation_of_supertruth_that_has_the_feature_in_it():
    feature = {"height_m": 6, "speed_m_s": 30, "centre_deg": [41, -98]}
    injected = product_of("injection", block_of(stations()), injection=feature)
    native = block_of(stations(field=plume((41, -98), 6)))
    for table, name in (("injection", "validation"), ("injection-protection", "protection")):
        pd.testing.assert_frame_equal(ANALYSES["injection"].tables[table](injected), table_of(name, native), atol=1e-5)
    assert table_of("validation", native)["max_m"].min() > 3


@pytest.mark.parametrize(("name", "simulated"), [("validation", False), ("injection", True), ("give_study", True)])
def test_made_up_delays_are_marked_as_simulated_on_real_samples_too(name, simulated):
    partial = mapped(name, block_of(stations(hours=0.2)))
    assert method_of(name).finish(partial, simulated=False).attrs["simulated"] == simulated


@pytest.mark.parametrize(("shape", "expected_m"), [("plume", [3, 6, 3, 0]), ("front", [6, 3, 0, 6])])
def test_a_feature_has_its_height_width_and_speed(shape, expected_m):
    feature, centre = Feature(shape=shape, speed_m_s=200), unit_vectors(40, -100)
    south_km = 200 + np.array([-150, 0, 150, -2000])
    direction = unit_vectors(40 - np.degrees(south_km / SHELL_KM), np.full(4, -100))
    assert feature.vertical_delay_m(centre, direction, np.full(4, 1000), SHELL_KM) == pytest.approx(
        expected_m, abs=1e-3
    )
    assert feature.vertical_delay_m(centre, direction, np.full(4, 7200), SHELL_KM) == pytest.approx(0)


def test_a_hidden_plume_misleads_the_user_and_a_quiet_day_does_not():
    def outcome(field):
        return table_of("protection", block_of(stations(field=field))).set_index(["station", "service"])

    quiet, hidden = outcome(gentle), outcome(plume(PLACES[0], 20, 150))
    # At the first epoch no grid has reached the six stations yet.
    outcomes = ["epochs", "misleading", "unavailable", "no_solution", "with_unbounded_range"]
    assert list(quiet.loc["all", "lpv"][outcomes]) == [72, 0, 6, 6, 0]
    misleading = hidden["misleading"].xs("lpv", level="service")
    assert misleading["all"] == misleading.drop("all").sum()
    assert hidden["with_unbounded_range"]["S0", "lpv"] >= misleading["S0"] > 0


def test_availability_is_full_inside_the_network_and_ends_outside_it():
    table = table_of("protection", block_of(stations()), "availability").set_index(
        ["service", "latitude_deg", "longitude_deg"]
    )
    assert table["availability"]["lpv", 41.25, -96.25] == 1
    assert 20 < len(table.loc["cat_i"]) < len(table.loc["lpv"])
    assert table.loc["lpv"].index.get_level_values("latitude_deg").min() > 20


def test_in_the_give_study_only_multipath_matters_and_the_bias_term_adds_a_little():
    table = table_of("give_study", block_of(stations(interval_s=30, hours=2)), "give-study").set_index("removed")
    share = table["with_bias_m"] / table["with_bias_m"]["none"]
    assert list(share[["receiver", "inter_frequency"]]) == pytest.approx([1, 1], abs=0.02)
    assert share["multipath"] < 0.5
    assert (table["with_bias_m"] / table["without_bias_m"]).between(1.01, 1.2).all()
    assert table["with_bias_fraction"]["none"] < table["with_bias_fraction"]["multipath"]


def test_delays_far_below_zero_are_not_to_be_used_and_the_summary_says_so():
    product = product_of("validation", block_of(stations(field=lambda latitude_deg, *_: 0 * latitude_deg - 8)))
    table = ANALYSES["validation"].tables["validation"](product)
    assert (table["samples"].max(), table["do_not_use"].min() > 0) == (0, True)
    assert "not to be used" in ANALYSES["validation"].headline(product)[0]


def test_a_threat_table_is_added_to_no_less_than_the_give_that_it_was_measured_against(threats):
    block = block_of(
        stations(interval_s=30), borrowed=lent(threats["threats"].assign(sigma_m=0.0, quiet_sigma_m=0.0), [])
    )

    def indicators(block, give):
        network = Network.of(block, GridSettings(give=give))
        ground, soundings = network.ground, network.soundings
        grids = ground.grids(soundings, ground.mask(soundings), network.epochs_s, ["kriging"])
        return grids.broadcasts["kriging"].give_indicator

    covariance = indicators(block, "covariance")
    assert (indicators(replace(block, borrowed={}), "residual") < covariance).any()
    assert (indicators(block, "residual") >= covariance).all()


def test_one_station_gives_the_study_no_give():
    assert not table_of("give_study", block_of(stations(PLACES[:1], interval_s=30)), "give-study")["gives"].any()
