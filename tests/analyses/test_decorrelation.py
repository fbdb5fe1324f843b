import itertools
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.core.shape import Block
from iono_pipeline.analyses.core.strata import Strata, StrataSettings
from iono_pipeline.analyses.decorrelation import DECORRELATION
from iono_pipeline.analyses.decorrelation.fit import SIGMA_COLUMNS
from iono_pipeline.analyses.decorrelation.overbound import covering_line
from iono_pipeline.analyses.decorrelation.settings import DecorrelationSettings
from iono_pipeline.gnss.geometry import Geodetic, unit_vectors
from iono_pipeline.truth.supertruth import Supertruth
from tests.support.fields import sampled
from tests.support.truth import assert_holds, assert_same, random_station, tables_of

RADIUS_KM = 6728.1363


def mapped(stations, start_s=0, end_s=1e6):
    return DECORRELATION.map(Block(start_s, end_s, stations, RADIUS_KM), DecorrelationSettings())


def network(rng, place=(40, -100)):
    return [random_station(rng, f"S{i}", step_s, 1200 // step_s, 7, place) for i, step_s in enumerate((30, 15, 5, 30))]


def plain_differences(stations):
    samples = Supertruth.concatenate([station.samples for station in stations])
    samples = samples.take((samples.time_s % 30 == 0) & (samples.sigma_m <= 0.5))
    one, other = (samples.take(rows) for rows in np.nonzero(np.triu(samples.time_s[:, None] == samples.time_s, 1)))
    north, east = np.radians(one.ipp_lat_deg - other.ipp_lat_deg), np.radians(one.ipp_lon_deg - other.ipp_lon_deg)
    cosines = np.cos(np.radians(one.ipp_lat_deg)) * np.cos(np.radians(other.ipp_lat_deg))
    distance_km = 2 * RADIUS_KM * np.arcsin(np.sqrt(np.sin(north / 2) ** 2 + cosines * np.sin(east / 2) ** 2))
    turn_deg = (one.azimuth_deg - other.azimuth_deg + 180) % 360 - 180
    similar = (abs(one.elevation_deg - other.elevation_deg) <= 15) & (abs(turn_deg) <= 15)
    found = defaultdict(list)
    for km, alike, difference_m in zip(
        distance_km, similar, one.vertical_delay_m - other.vertical_delay_m, strict=True
    ):
        for pairs in ("all", "similar_look")[: (1 + alike) * (km < 3000)]:
            found[pairs, km // 100 * 100].append(difference_m)
    return found, int((distance_km >= 3000).sum())


@pytest.mark.parametrize(("seed", "place"), [(0, (40, -100)), (1, (0, 180)), (2, (75, 10))])
def test_the_kernel_matches_the_plain_definition_and_counts_what_is_too_far(seed, place):
    stations = network(np.random.default_rng(seed), place)
    partial, (expected, too_far) = mapped(stations), plain_differences(stations)
    assert_holds(partial.histograms, expected)
    assert partial.tallies["pairs_too_far"] == too_far > 0


@pytest.mark.parametrize("seed", range(4))
def test_nothing_depends_on_blocks_or_the_order_of_stations(seed):
    rng = np.random.default_rng(seed)
    stations, edges_s = network(rng), [0, *np.sort(rng.uniform(0, 1200, 5)), 1e6]
    parts = [mapped([stations[i] for i in rng.permutation(4)], *span) for span in itertools.pairwise(edges_s)]
    assert_same(Partial.merge(parts), Partial.merge([mapped(stations)]))


@pytest.mark.parametrize("least_points", [0, 10_000], ids=["cell against cell", "each stratum anew"])
def test_a_stratum_has_the_pairs_of_its_own_samples_and_the_first_of_equal_maxima(least_points, monkeypatch):
    monkeypatch.setattr("iono_pipeline.analyses.decorrelation.pairs._LEAST_POINTS_IN_A_CELL", least_points)
    stations = network(np.random.default_rng(0))
    for station in stations:
        station.samples.vertical_delay_m[:] = np.rint(station.samples.vertical_delay_m)
    strata = Strata(StrataSettings(by=["station", "elevation", "zone", "local_time"]))
    partial = DECORRELATION.map(Block(0, 1e6, stations, RADIUS_KM, strata), DecorrelationSettings())
    assert_same(replace(partial, strata={}), mapped(stations))

    high = [replace(station, samples=station.samples.take(station.samples.elevation_deg >= 60)) for station in stations]
    for name, members in {"elevation:60-90": high, "station:S1": stations[1:2]}.items():
        assert_same(partial.strata[name], Partial(mapped(members).histograms))


def test_samples_without_geometry_or_with_an_unknown_bias_are_counted_and_left_out():
    located, unlocated, biased = (random_station(np.random.default_rng(i), f"S{i}") for i in range(3))
    unlocated.samples.ipp_lat_deg[:], biased.samples.bias_sigma_m[:] = np.nan, 40
    partial = mapped([located, unlocated, biased])
    assert np.array_equal(partial.histograms.counts, mapped([located]).histograms.counts)
    assert sum(count for name, count in partial.tallies.items() if name.startswith("samples")) == sum(
        len(station.samples) for station in (located, unlocated, biased)
    )


@pytest.mark.parametrize(("intercept_m", "slope"), [(0.5, 0.5), (0.2, 1.5)])
def test_a_known_law_comes_back_from_a_gaussian_field(intercept_m, slope):
    rng = np.random.default_rng(0)
    places = [Geodetic(*place, 0) for place in rng.uniform((30, -115), (45, -80), (12, 2))]
    stations = sampled(lambda latitude_deg, *_: 0 * latitude_deg, places, hours=6)
    samples = Supertruth.concatenate([station.samples for station in stations])
    delay_m, points = np.zeros(len(samples)), unit_vectors(samples.ipp_lat_deg, samples.ipp_lon_deg)
    for time_s in np.unique(samples.time_s):
        own = points[rows := samples.time_s == time_s]
        distance = np.linalg.norm(own[:, None] - own, axis=2) * RADIUS_KM / 1e3
        variogram = np.where(distance > 0, intercept_m + slope * distance, 0) ** 2
        covariance = (variogram[:1] + variogram[:, :1] - variogram)[1:, 1:] / 2
        delay_m[rows] = np.append(0, np.linalg.cholesky(covariance) @ rng.standard_normal(len(covariance)))
    for station, own in zip(stations, np.split(delay_m, np.cumsum([len(s.samples) for s in stations])), strict=False):
        station.samples.vertical_delay_m[:] = own
    fit = tables_of(DECORRELATION, stations)["decorrelation-fit"].iloc[0]
    assert (fit.intercept_m, fit.slope_m_per_1000km) == pytest.approx((intercept_m, slope), rel=0.1)
    assert (fit.fitted_to_km, fit.supported_km, fit.tail_ratio) == (1700, 3000, pytest.approx(1, abs=0.1))
    assert 1 < (fit.overbound_intercept_m + fit.overbound_slope_m_per_1000km) / (intercept_m + slope) < 1.35


def test_the_overbound_covers_every_bin_and_touches_one_where_the_fit_does_not():
    tables = tables_of(DECORRELATION, network(np.random.default_rng(0)))
    fit, bins = tables["decorrelation-fit"].iloc[0], tables["decorrelation"].query("pairs == 'all'")
    bins = bins.query("distance_to_km <= 1700")
    distance = bins["distance_from_km"] / 1e3
    sigma_m = bins[[*SIGMA_COLUMNS, "overbound_sigma_m"]].max(axis=1)
    assert 0 <= (fit.overbound_intercept_m + fit.overbound_slope_m_per_1000km * distance - sigma_m).min() < 1e-3
    assert (fit.intercept_m + fit.slope_m_per_1000km * distance < sigma_m).any()


@pytest.mark.parametrize(("sigma_m", "line"), [([1, 2, 3], (1, 1)), ([3, 2, 1], (3, 0)), ([0, 0, 4], (0, 2))])
def test_the_covering_line_is_the_lowest_and_never_falls(sigma_m, line):
    assert covering_line(np.array([0, 1000, 2000]), np.array(sigma_m), 1000) == line


def test_too_few_pairs_give_no_line_and_no_supported_radius():
    fit = tables_of(DECORRELATION, [random_station(np.random.default_rng(0), epochs=1, satellites=3)])[
        "decorrelation-fit"
    ]
    assert (fit["intercept_m"].isna().all(), fit["supported_km"].max()) == (True, 0)


def test_the_worst_pairs_begin_with_each_maximum_and_list_one_lasting_fault_once():
    stations = sampled(lambda latitude_deg, *_: 0 * latitude_deg, [Geodetic(40, -100, 0), Geodetic(41, -100, 0)])
    samples = stations[0].samples
    samples.vertical_delay_m[samples.satellite == samples.satellite[samples.elevation_deg.argmax()]] += 5
    tables = tables_of(DECORRELATION, stations)
    worst, largest_m = tables["worst-pairs"], tables["decorrelation"].query("pairs == 'all'")["max_m"]
    assert worst.query("rank == 1")["difference_m"].tolist() == largest_m.tolist()
    assert len(worst.query("distance_from_km == 100 and difference_m > 4")) <= 2
