import numpy as np
import pandas as pd
import pytest

from iono_pipeline.analyses.gradients import GRADIENTS
from iono_pipeline.analyses.positions import station_direction
from iono_pipeline.gnss.geometry import Geodetic, obliquity, unit_vectors
from tests.support.fields import SHELL_KM, front, sampled
from tests.support.truth import analysed, assert_holds, tables_of

CLUSTER = [Geodetic(0, 0, 0), Geodetic(0.45, 0.1, 0), Geodetic(-0.1, 0.5, 0), Geodetic(-0.3, -0.3, 0)]
MERIDIAN = [Geodetic(0, 0, 0), Geodetic(0.4, 0, 0)]


def northward(latitude_deg, *_):
    return 10 + 0.005 * SHELL_KM * np.radians(latitude_deg)


def biased(station, bias_m, sigma_m):
    samples = station.samples
    samples.slant_delay_m[:] += bias_m
    samples.vertical_delay_m[:] += bias_m / obliquity(samples.elevation_deg, 350)
    samples.bias_sigma_m[:] = sigma_m


@pytest.mark.parametrize("place", [Geodetic(52, 4, 0), Geodetic(-17, 179.9, 0), Geodetic(89, 0, 0)])
def test_a_station_is_found_from_its_pierce_points(place):
    (station,) = sampled(northward, [place], hours=0.2)
    assert station_direction(station.samples, SHELL_KM) == pytest.approx(place.axes()[2], abs=1e-8)


def test_both_methods_match_their_plain_definitions():
    stations = sampled(front(80, 100, 150, 30), [*MERIDIAN, Geodetic(3, 0, 0)], 15, sigma_m=0.01)
    tables = [pd.DataFrame(one.samples.arrays()).query("time_s % 30 == 0") for one in stations]

    def gradients(one, other):
        both = one.merge(other, on=["time_s", "satellite"])
        ends = [unit_vectors(both[f"ipp_lat_deg_{end}"], both[f"ipp_lon_deg_{end}"]) for end in "xy"]
        distance_km = SHELL_KM * np.linalg.norm(ends[0] - ends[1], axis=1)
        return (1e3 * (both["vertical_delay_m_y"] - both["vertical_delay_m_x"]) / distance_km).to_numpy()

    steps = np.concatenate([gradients(one, one.assign(time_s=one["time_s"] - 300)) for one in tables])
    histograms = analysed(GRADIENTS, stations)[0].histograms
    assert_holds(
        histograms.take(np.isin(histograms.group, ["station_pair", "time_step"])),
        {("station_pair", 0): gradients(*tables[:2]), ("time_step", 0): steps},
    )


def test_a_steady_slope_comes_back_by_both_methods():
    table = tables_of(GRADIENTS, sampled(northward, MERIDIAN, noise_m=0))["gradients"].set_index("method")
    assert table.loc[["station_pair", "time_step"], "max_mm_km"].tolist() == pytest.approx([5, 5], rel=0.02)
    assert table.loc["station_pair", "overbound_sigma_mm_km"] >= 5 / 0.68 * 0.9


def test_a_bias_on_a_short_baseline_is_no_anomaly_and_hides_no_front():
    places = [Geodetic(0, 0, 0), Geodetic(0.05, 0, 0)]
    quiet, stormy = (sampled(field, places) for field in (northward, front(200, 30, 150, 0)))
    for stations in (quiet, stormy):
        biased(stations[1], 0.8, 0.5)
    assert not tables_of(GRADIENTS, quiet)["worst-gradients"]["anomaly"].any()
    assert analysed(GRADIENTS, quiet)[0].tallies["station_pairs_too_uncertain"] > 1000
    found = tables_of(GRADIENTS, stormy)["worst-gradients"].query("method == 'station_pair_change'").iloc[0]
    assert (found.anomaly, found.gradient_mm_km) == (True, pytest.approx(200, rel=0.1))


@pytest.mark.parametrize(
    ("interval_s", "gradient_mm_km", "width_km", "speed_m_s", "heading_deg"),
    [(5, 300, 40, 250, 225), (15, -100, 100, 600, 100), (30, 60, 100, 200, 350)],
)
def test_a_front_gives_back_its_gradient_speed_and_heading(
    interval_s, gradient_mm_km, width_km, speed_m_s, heading_deg
):
    field = front(gradient_mm_km, width_km, speed_m_s, heading_deg, at_s=5400)
    fronts = tables_of(GRADIENTS, sampled(field, CLUSTER, interval_s, hours=3))["fronts"]
    assert len(fronts) >= 3
    assert not fronts.duplicated("satellite").any()
    assert fronts["speed_m_s"].tolist() == pytest.approx([speed_m_s] * len(fronts), rel=0.1)
    assert fronts["heading_deg"].tolist() == pytest.approx([heading_deg] * len(fronts), abs=5)
    assert fronts["gradient_mm_km"].tolist() == pytest.approx([abs(gradient_mm_km)] * len(fronts), rel=0.1)
    assert (fronts["apparent_mm_km"] / fronts["gradient_mm_km"]).max() > 1.5


@pytest.mark.parametrize(
    ("field", "places", "reason"),
    [
        (front(200, 50, 250, 0), MERIDIAN, "crossings_seen_by_under_three_stations"),
        (front(200, 50, 250, 30), [*MERIDIAN, Geodetic(0.8, 0, 0)], "crossings_that_fix_no_speed"),
        (lambda _, __, time_s: 5 + np.tanh((time_s - 3600) / 100), CLUSTER, "crossings_that_fix_no_speed"),
    ],
    ids=["two stations", "stations in a line", "a flare"],
)
def test_what_cannot_give_a_speed_is_counted_and_gives_none(field, places, reason):
    partial, _ = analysed(GRADIENTS, sampled(field, places))
    assert partial.tallies[reason] > 0
    assert partial.leaders["fronts"].rows.empty


def test_a_slow_pierce_point_under_a_rising_delay_gives_no_gradient():
    (station,) = sampled(lambda _, __, time_s: 3 + 0.0005 * time_s, MERIDIAN[:1])
    station.samples.ipp_lat_deg[:] = np.degrees(0.008 * (station.samples.time_s % 86_400) / SHELL_KM)
    station.samples.ipp_lon_deg[:] = 0
    partial, _ = analysed(GRADIENTS, [station])
    assert (len(partial.histograms), partial.tallies["time_steps_too_close"] > 1000) == (0, True)
