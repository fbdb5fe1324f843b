"""What holds for every analysis that sorts samples into strata or lists events."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from iono_pipeline.analyses import ANALYSES
from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.core.shape import Scope
from iono_pipeline.analyses.core.strata import Strata, StrataSettings
from iono_pipeline.gnss.geometry import Geodetic
from iono_pipeline.gnss.magnetic import geomagnetic_latitude_deg
from iono_pipeline.gnss.time import gps_seconds
from iono_pipeline.products.partials import partial_dataset, read_with_strata
from iono_pipeline.stats.histogram import Histograms
from iono_pipeline.store.history import History
from tests.support.fields import START_S, front, sampled
from tests.support.truth import analysed, assert_same, random_station

NAMES = ("prediction", "rates", "screens", "worst", "decorrelation", "gradients", "approach")
STRATA = Strata(StrataSettings(local_time_edges_h=[1, 2]), kp=[2, 7.667, *[None] * 6])
PLACES = [Geodetic(0, 0, 0), Geodetic(0.5, 0.1, 0), Geodetic(0.1, 0.6, 0)]


def network(name, interval_s):
    places = PLACES[:1] if ANALYSES[name].scope is Scope.STATION_DAY else PLACES
    stations = sampled(front(100, 60, 200, 200, at_s=7000), places, interval_s, hours=3.3)
    return [replace(one, samples=one.samples.take(np.arange(len(one.samples)) % 701 > 0)) for one in stations]


@pytest.mark.parametrize("interval_s", [5, 15, 30])
@pytest.mark.parametrize("name", NAMES)
def test_a_block_with_its_margins_gives_its_share_of_the_whole(name, interval_s):
    analysis, rng, stations = ANALYSES[name], np.random.default_rng(interval_s), network(name, interval_s)
    whole, method = analysed(analysis, stations, START_S, strata=STRATA)
    parts = []
    for start_s, end_s in itertools.pairwise(START_S + np.array([0, *np.sort(rng.integers(0, 11_000, 2)), 86_400])):
        seen = [
            replace(
                one, samples=one.samples.take(np.abs(time_s - np.clip(time_s, start_s, end_s)) < method.margin_s + 1)
            )
            for one in stations[::-1]
            for time_s in [one.samples.time_s]
        ]
        parts.append(analysed(analysis, seen, start_s, end_s, STRATA)[0])
    assert not whole.is_empty
    assert_same(Partial.merge(parts[::-1]), whole)


@pytest.mark.parametrize("name", ["prediction", "rates", "screens", "gradients", "approach"])
def test_the_classes_of_each_division_add_up_to_the_pooled_samples(name):
    stations = network(name, 30)
    divided, plain = (analysed(ANALYSES[name], stations, START_S, strata=strata)[0] for strata in (STRATA, None))
    assert_same(replace(divided, strata={}), plain)
    assert {"kp:0-3", "kp:7-9", "elevation:15-30", "local_time:1-2", "zone:0-20", "system:G"} <= set(divided.strata)
    for division in ("system", "elevation", "zone", "local_time", "kp"):
        total = Histograms.merge([own.histograms for key, own in divided.strata.items() if key.startswith(division)])
        pooled = plain.histograms.take(np.array([label in total.labels for label in plain.histograms.labels]))
        assert_same(Partial(total), Partial(Histograms.merge([pooled])))


def test_a_stratum_holds_just_its_own_samples():
    (station,) = network("rates", 30)
    found = analysed(ANALYSES["rates"], [station], START_S, strata=STRATA)[0].strata["elevation:15-30"].histograms
    samples = station.samples
    inside = (samples.elevation_deg[:-1] >= 15) & (samples.elevation_deg[:-1] < 30)
    rates_mm_s = (
        np.diff(samples.slant_delay_m)[inside & (np.diff(samples.time_s) == 30) & (np.diff(samples.arc) == 0)] / 0.03
    )
    row = found.labels.index(("slant all", 0))
    assert (found.samples[row], found.maximum[row]) == (len(rates_mm_s), pytest.approx(np.abs(rates_mm_s).max()))


def test_a_pair_is_in_a_stratum_when_both_its_samples_are():
    stations = network("decorrelation", 30)
    strata = analysed(ANALYSES["decorrelation"], stations, START_S, strata=STRATA)[0].strata
    high = [replace(one, samples=one.samples.take(one.samples.elevation_deg >= 60)) for one in stations]
    for name, own in (("elevation:60-90", high), ("station:S1", stations[1:2])):
        assert_same(strata[name], Partial(analysed(ANALYSES["decorrelation"], own)[0].histograms))


def test_samples_without_geometry_fall_into_unknown_classes():
    station = random_station(np.random.default_rng(0))
    for column in ("elevation_deg", "ipp_lat_deg", "ipp_lon_deg"):
        getattr(station.samples, column)[:] = np.nan
    strata = analysed(ANALYSES["prediction"], [station], strata=Strata(StrataSettings()))[0].strata
    assert set(strata) == {
        "system:G",
        "votes:1",
        "elevation:unknown",
        "zone:unknown",
        "local_time:unknown",
        "kp:unknown",
    }


def test_the_geomagnetic_pole_of_2020_is_where_it_was_published():
    assert geomagnetic_latitude_deg(np.array(80.6), np.array(-72.7), gps_seconds(2020, 1, 1)) > 89.9


@pytest.mark.parametrize("name", NAMES)
def test_a_partial_comes_back_from_the_store_as_it_was(name, tmp_path):
    partial, units = (
        analysed(ANALYSES[name], network(name, 30), START_S, strata=STRATA)[0],
        History(tmp_path, True).units,
    )
    carried = {key: own for key, own in partial.strata.items() if not key.startswith("station:")}
    assert_same(
        read_with_strata(units, units.add("partials", partial_dataset(partial))), replace(partial, strata=carried)
    )
