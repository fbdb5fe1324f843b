from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from benchmarks.in_memory import ReviewerInMemory
from iono_pipeline import Settings
from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.core.positions import station_direction
from iono_pipeline.analyses.gradients import GRADIENTS
from iono_pipeline.errors import UsageError
from iono_pipeline.gnss.geometry import Geodetic, obliquity, unit_vectors
from tests.support.fields import SHELL_KM, START_S, front, sampled
from tests.support.truth import analysed, assert_holds, assert_same, tables_of

CLUSTER = [Geodetic(0, 0, 0), Geodetic(0.45, 0.1, 0), Geodetic(-0.1, 0.5, 0), Geodetic(-0.3, -0.3, 0)]
MERIDIAN = [Geodetic(0, 0, 0), Geodetic(0.4, 0, 0)]


def northward(latitude_deg, *_):
    return 10 + 0.005 * SHELL_KM * np.radians(latitude_deg)


@pytest.mark.parametrize("place", [Geodetic(52, 4, 0), Geodetic(-17, 179.9, 0), Geodetic(89, 0, 0)])
def test_a_station_is_found_from_its_pierce_points(place):
    (station,) = sampled(northward, [place], hours=0.2)
    assert station_direction(station.samples, SHELL_KM) == pytest.approx(place.axes()[2], abs=1e-8)


def plain_gradients(one, other):
    both = one.merge(other, on=["time_s", "satellite"])
    ends = [unit_vectors(both[f"ipp_lat_deg_{end}"], both[f"ipp_lon_deg_{end}"]) for end in "xy"]
    distance_km = SHELL_KM * np.linalg.norm(ends[0] - ends[1], axis=1)
    return (1e3 * (both["vertical_delay_m_y"] - both["vertical_delay_m_x"]) / distance_km).to_numpy()


def frames(stations):
    return [pd.DataFrame(one.samples.arrays()).query("time_s % 30 == 0") for one in stations]


def claims_of(stations, **options):
    partial, method = analysed(GRADIENTS, stations, **options)
    return {claim.quantity: claim for claim in GRADIENTS.claims(method.finish(partial, ReviewerInMemory(stations)))}


def shifted(station, shift_m, divergence_share=1.0, code_share=1.0):
    """Add to the carriers' delay, and shares of that to the witnesses."""
    samples = station.samples
    samples.slant_delay_m[:] += shift_m
    samples.vertical_delay_m[:] += shift_m / obliquity(samples.elevation_deg, 350)
    samples.divergence_m[:] += divergence_share * shift_m
    samples.code_delay_m[:] += code_share * shift_m


def miscalibrated(stations, sigma_m=0.3):
    rng = np.random.default_rng(1)
    for station in stations:
        shifted(station, rng.normal(0, 1) + rng.normal(0, sigma_m, station.samples.arc.max() + 1)[station.samples.arc])
        station.samples.sigma_m[:], station.samples.bias_sigma_m[:] = sigma_m, 1
    return stations


def broken(station, lost):
    """Without the `lost` samples, and with a new arc after each loss."""
    arc = station.samples.arc * 10_000 + np.cumsum(lost)
    return replace(station, samples=replace(station.samples, arc=arc).take(~lost))


def highest_satellite(station, elapsed_s):
    now = station.samples.take(station.samples.time_s == START_S + elapsed_s)
    return station.samples.satellite == now.satellite[now.elevation_deg.argmax()]


def test_time_steps_match_their_plain_definition():
    stations = sampled(front(80, 100, 150, 30), [*MERIDIAN, Geodetic(3, 0, 0)], 15, sigma_m=0.01)
    steps = np.concatenate([plain_gradients(one, one.assign(time_s=one["time_s"] - 300)) for one in frames(stations)])
    histograms = analysed(GRADIENTS, stations)[0].histograms
    assert_holds(histograms.take(histograms.group == "time_step"), {("time_step", 0): steps.round(7)})


@pytest.mark.parametrize("field", [northward, front(80, 100, 150, 30)], ids=["a slope", "a front"])
def test_wrong_levels_and_biases_leave_the_true_gradients_between_stations(field):
    true = plain_gradients(*frames(sampled(field, MERIDIAN, hours=3)))
    stations = miscalibrated(sampled(field, MERIDIAN, hours=3))
    assert np.median(np.abs(plain_gradients(*frames(stations)) - true)) > 5
    row = tables_of(GRADIENTS, stations)["gradients"].set_index("method").loc["station_pair"]
    assert row.samples == len(true)
    assert [row.p95_mm_km, row.max_mm_km] == pytest.approx(np.quantile(np.abs(true), [0.95, 1]), rel=0.2)


def test_sigma_vig_needs_no_level_and_keeps_a_steady_slope():
    exact = claims_of(sampled(northward, MERIDIAN, hours=3))["sigma_vig"].value
    stations = miscalibrated(sampled(northward, MERIDIAN, hours=3))
    assert claims_of(stations)["sigma_vig"].value == pytest.approx(exact, rel=0.2)
    assert 5 < exact < 10


def test_a_front_is_found_on_arcs_whose_levels_are_beyond_the_limit():
    stations = miscalibrated(sampled(front(200, 60, 200, 0), MERIDIAN), sigma_m=2)
    claim = claims_of(stations)["slant_gradient_max"]
    exact = claims_of(sampled(front(200, 60, 200, 0), MERIDIAN))["slant_gradient_max"]
    assert (claim.value, claim.evidence) == (pytest.approx(exact.value, rel=0.1), "corroborated")


def test_a_difference_that_stands_still_for_hours_is_a_bias_however_large():
    stations = sampled(northward, MERIDIAN)
    shifted(stations[1], 8.0 * highest_satellite(stations[1], 3600))
    assert not tables_of(GRADIENTS, stations)["worst-gradients"]["anomaly"].any()


def test_a_gradient_within_a_short_arc_rests_on_its_levels():
    stations = sampled(front(300, 20, 100, 0), [MERIDIAN[0], Geodetic(0.8, 0, 0)])
    exact = claims_of(stations)["slant_gradient_max"].value
    steep = [np.abs(np.diff(one.samples.vertical_delay_m, prepend=0)) > 0.2 for one in stations]
    stations = [broken(station, lost) for station, lost in zip(stations, steep, strict=True)]
    event = tables_of(GRADIENTS, stations)["threat-space"].iloc[0]
    assert (event.slant_gradient_mm_km, event.on_levels, event.anomaly) == (pytest.approx(exact, rel=0.1), True, True)


def test_a_gradient_that_passed_while_both_stations_had_lost_lock_leaves_a_lower_limit():
    stations = sampled(front(300, 60, 400, 0), MERIDIAN)
    whole = claims_of(stations)["slant_gradient_max"]
    cut = claims_of([broken(one, np.abs(np.diff(one.samples.vertical_delay_m, prepend=0)) > 0.3) for one in stations])
    assert cut["slant_gradient_max"].value < whole.value / 2
    assert ("lower limit" in cut["slant_gradient_max"].note, "lower limit" in whole.note) == (True, False)


def test_a_front_is_corroborated_by_l1_alone_and_by_the_other_stations_and_satellites():
    event = (
        tables_of(GRADIENTS, sampled(front(200, 60, 200, 30), CLUSTER))["threat-space"].query("kind != 'front'").iloc[0]
    )
    assert (event.verdict, event.anomaly) == ("corroborated", True)
    assert {"l1_alone", "both_stations", "third_station", "other_satellite"} <= set(event.evidence.split())
    assert event.speed_m_s == pytest.approx(200, rel=0.1)


@pytest.mark.parametrize("with_code", [True, False])
def test_a_missed_slip_is_no_anomaly_and_is_not_quoted(with_code):
    places = [MERIDIAN[0], Geodetic(0.15, 0, 0)]
    stations, calm = sampled(northward, places), claims_of(sampled(northward, places))
    late = stations[1].samples.time_s > START_S + 6000
    shifted(stations[1], 1.34 * (highest_satellite(stations[1], 6000) & late), divergence_share=0.5, code_share=0)
    for station in stations if not with_code else ():
        station.samples.code_delay_m[:] = station.samples.divergence_m[:] = np.nan
    events, claims = tables_of(GRADIENTS, stations)["worst-gradients"], claims_of(stations)
    event = events.query("method == 'station_pair_slant'").iloc[0]
    assert (event.gradient_mm_km > 60, event.verdict) == (True, "contradicted" if with_code else "unknown")
    assert not events["anomaly"].any()
    for quantity in ("slant_gradient_max", "sigma_vig"):
        assert claims[quantity].value == pytest.approx(calm[quantity].value, rel=0.1)


def test_a_receivers_bias_that_wanders_on_all_satellites_is_contradicted():
    stations = sampled(northward, MERIDIAN)
    shifted(stations[1], 3 * np.exp(-(((stations[1].samples.time_s - START_S - 3600) / 300) ** 2)))
    events = tables_of(GRADIENTS, stations)["worst-gradients"]
    assert tuple(events.query("method == 'station_pair_slant'").iloc[0][["verdict", "evidence"]]) == (
        "contradicted",
        "on_most_satellites",
    )
    assert not events["anomaly"].any()


def test_a_rough_station_is_screened_out_and_a_storm_at_all_stations_screens_none():
    stations = sampled(northward, CLUSTER)
    calm = claims_of(stations[:3])
    shifted(stations[3], lfilter([1], [1, -0.98], np.random.default_rng(0).normal(0, 0.5, len(stations[3].samples))))
    tables, claims = tables_of(GRADIENTS, stations), claims_of(stations)
    assert tables["poor-stations"]["station"].tolist() == ["S3"]
    assert not tables["worst-gradients"]["anomaly"].any()
    assert [claims[name].value for name in ("slant_gradient_max", "sigma_vig")] == [
        calm[name].value for name in ("slant_gradient_max", "sigma_vig")
    ]
    assert tables_of(GRADIENTS, sampled(northward, CLUSTER, noise_m=0.2))["poor-stations"].empty


def test_a_time_step_is_apparent_and_never_an_anomaly():
    stations = sampled(front(300, 40, 250, 225), MERIDIAN[:1])
    events = tables_of(GRADIENTS, stations)["worst-gradients"]
    assert (events["gradient_mm_km"].max() > 100, events["apparent"].all(), events["anomaly"].any()) == (
        True,
        True,
        False,
    )
    assert all(np.isnan(claim.value) and claim.note for claim in claims_of(stations).values())


def test_the_threat_space_is_held_to_the_published_envelope_or_to_the_users():
    stations = sampled(front(100, 100, 200, 0), MERIDIAN)
    published = tables_of(GRADIENTS, stations)["threat-space"]
    assert published["envelope_mm_km"].to_numpy() == pytest.approx(
        np.clip(360 + published["elevation_deg"], 375, 425), abs=0.01
    )
    assert not published["exceeds"].any()
    changes = {"gradients.envelope": [[10, 1000], [40, 50]]}
    space, claims = (
        tables_of(GRADIENTS, stations, changes=changes)["threat-space"],
        claims_of(stations, changes=changes),
    )
    assert 30 < space[space["exceeds"]]["elevation_deg"].min() < 90
    assert claims["slant_gradient_of_envelope"].value > 100


@pytest.mark.parametrize("points", [[[40, 300], [10, 400]], [[100, 300]], [[10, 0]], [[10]]])
def test_an_envelope_that_is_no_line_is_refused(points):
    with pytest.raises(UsageError, match="envelope"):
        Settings().changed({"gradients.envelope": points})


def test_three_stations_give_a_speed_whose_sigma_covers_its_error():
    """The front lies 100 km above the shell, and is seen through noise."""
    stations = sampled(front(100, 80, 250, 200, at_s=5400), CLUSTER[:3], hours=3, noise_m=0.01, height_km=450)
    fronts = tables_of(GRADIENTS, stations)["fronts"]
    error_m_s = (fronts["speed_m_s"] - 250).abs()
    assert (len(fronts) >= 5, fronts["residual_s"].max(), error_m_s.max() > 15) == (True, 0, True)
    assert (error_m_s <= 2 * fronts["speed_sigma_m_s"]).all()


def test_a_fronts_slant_gradient_is_what_two_stations_side_by_side_would_see():
    field = front(200, 40, 150, 0, at_s=5400)
    fronts = tables_of(GRADIENTS, sampled(field, CLUSTER, 15, hours=3))["fronts"].dropna().set_index("satellite")
    here, *beside = frames(
        sampled(field, [CLUSTER[0], Geodetic(0.001, 0, 0), Geodetic(0, 0.001, 0)], hours=3, noise_m=0)
    )
    here, north, east = (one.set_index(["satellite", "time_s"])["slant_delay_m"] for one in (here, *beside))
    true = (np.hypot(north - here, east - here) / 0.1113e-3).groupby("satellite").max()
    expected = [true[int(satellite[1:])] for satellite in fronts.index]
    assert (len(fronts) >= 5, fronts["slant_gradient_mm_km"].tolist()) == (True, pytest.approx(expected, rel=0.2))


def test_a_steady_slope_comes_back_by_both_methods():
    table = tables_of(GRADIENTS, sampled(northward, MERIDIAN, noise_m=0))["gradients"].set_index("method")
    assert table.loc[["station_pair", "time_step"], "max_mm_km"].tolist() == pytest.approx([5, 5], rel=0.02)
    assert table.loc["station_pair", "overbound_sigma_mm_km"] >= 5 / 0.68 * 0.9


def test_a_bias_on_a_short_baseline_is_no_anomaly_and_hides_no_front():
    places = [Geodetic(0, 0, 0), Geodetic(0.05, 0, 0)]
    quiet, stormy = (sampled(field, places) for field in (northward, front(200, 30, 150, 0)))
    for stations in (quiet, stormy):
        shifted(stations[1], 0.8)
        stations[1].samples.bias_sigma_m[:] = 0.5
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


def wave(height_m, period_s, speed_m_s, heading_deg=30):
    def field(latitude_deg, longitude_deg, elapsed_s):
        north, east, heading = np.radians(latitude_deg), np.radians(longitude_deg), np.radians(heading_deg)
        ahead_m = 1e3 * SHELL_KM * (east * np.sin(heading) + north * np.cos(heading))
        return 10 + height_m * np.sin(2 * np.pi * (ahead_m / speed_m_s - elapsed_s) / period_s)

    return field


def test_a_travelling_wave_is_no_anomaly():
    """Its steepest gradient is 12 mm/km, which changes by 24 in a time step, and its rates pass for fronts."""
    stations = miscalibrated(sampled(wave(0.45, 900, 250), CLUSTER, hours=3))
    tables = tables_of(GRADIENTS, stations)
    assert len(tables["fronts"]) > 0
    assert not tables["worst-gradients"]["anomaly"].any()
    assert not tables["threat-space"]["anomaly"].any()


def test_a_travelling_wave_is_timed_by_its_nearest_crest():
    fronts = tables_of(GRADIENTS, sampled(wave(0.6, 900, 250), CLUSTER, hours=3))["fronts"]
    assert len(fronts) >= 5
    assert fronts["speed_m_s"].tolist() == pytest.approx([250] * len(fronts), rel=0.1)
    assert fronts["heading_deg"].tolist() == pytest.approx([30] * len(fronts), abs=10)


def test_a_front_that_passed_while_the_partner_was_out_leaves_a_lower_limit():
    seeing, partner = sampled(front(200, 60, 200, 0), MERIDIAN)
    whole = claims_of([seeing, partner])["slant_gradient_max"]
    never_back = broken(partner, partner.samples.time_s > START_S + 600)
    cut = claims_of([seeing, never_back])["slant_gradient_max"]
    assert cut.value < whole.value / 2
    assert "only a lower limit, because S1 lost" in cut.note
    assert "the delay at S0 changed" in cut.note


def test_a_partner_that_is_out_under_a_calm_sky_leaves_no_lower_limit():
    seeing, partner = sampled(northward, MERIDIAN)
    claim = claims_of([seeing, broken(partner, partner.samples.time_s > START_S + 3600)])["slant_gradient_max"]
    assert claim.value > 0
    assert "lower limit" not in claim.note


def test_a_receivers_slow_drift_is_no_gradient():
    stations = sampled(northward, MERIDIAN, hours=3)
    calm = claims_of(stations)
    shifted(stations[1], np.sin(2 * np.pi * (stations[1].samples.time_s - START_S) / 7200))
    drifting = claims_of(stations)
    for quantity in ("slant_gradient_max", "sigma_vig"):
        assert drifting[quantity].value == pytest.approx(calm[quantity].value, rel=0.2)


def test_a_steady_slope_stays_in_sigma_vig_while_rates_are_steep():
    def rising(latitude_deg, longitude_deg, elapsed_s):
        return northward(latitude_deg) + 0.004 * elapsed_s

    rows = tables_of(GRADIENTS, sampled(rising, MERIDIAN, noise_m=0))["gradients"].set_index("method")
    assert rows.loc[["sigma_vig", "station_pair"], "max_mm_km"].tolist() == pytest.approx([5, 5], rel=0.05)


@pytest.mark.parametrize(("width_km", "narrow"), [(15, True), (150, False)])
def test_a_front_narrower_than_the_baseline_is_a_lower_limit(width_km, narrow):
    stations = sampled(front(200, width_km, 100, 0), MERIDIAN, hours=3)
    event, claim = tables_of(GRADIENTS, stations)["threat-space"].iloc[0], claims_of(stations)["slant_gradient_max"]
    assert (event.anomaly, event.narrow_front, event.is_lower_limit) == (True, narrow, narrow)
    assert ("narrower than the baseline of 45 km" in claim.note) == narrow


def with_a_false_ramp(smoothed):
    """The second station's carriers gain 6 m on one satellite and lose them again, as by a run of small slips."""
    stations = sampled(northward, MERIDIAN)
    samples = stations[1].samples
    if smoothed:
        noise_m = lfilter([0.05], [1, -0.95], samples.divergence_m - samples.slant_delay_m)
        samples.divergence_m[:] = samples.slant_delay_m + lfilter([0.2], [1, -0.8], noise_m)
    ramp_m = 6 * np.exp(-(((samples.time_s - START_S - 3600) / 400) ** 2)) * highest_satellite(stations[1], 3600)
    shifted(stations[1], ramp_m, divergence_share=0.5, code_share=0)
    return stations


def test_a_gradient_that_raw_code_denies_is_contradicted_and_named_as_left_out():
    stations = with_a_false_ramp(smoothed=False)
    event, claim = tables_of(GRADIENTS, stations)["threat-space"].iloc[0], claims_of(stations)["slant_gradient_max"]
    assert (event.verdict, event.evidence, event.anomaly) == ("contradicted", "not_l1_alone not_code", False)
    assert claim.value < event.slant_gradient_mm_km / 5
    assert f"{event.slant_gradient_mm_km:.0f} mm/km is left out as contradicted" in claim.note


def test_smoothed_code_contradicts_no_gradient():
    event = tables_of(GRADIENTS, with_a_false_ramp(smoothed=True))["threat-space"].iloc[0]
    assert (event.verdict, event.evidence, event.anomaly) == ("unknown", "not_l1_alone not_code", True)


def test_a_station_that_alone_breaks_lock_in_a_storm_is_not_poor():
    def poor_stations(field):
        sound, other = sampled(field, MERIDIAN)
        lost = other.samples.time_s % 600 == 0
        return tables_of(GRADIENTS, [sound, broken(other, lost)])["poor-stations"]["station"].tolist()

    assert (poor_stations(northward), poor_stations(wave(2, 900, 250))) == (["S1"], [])


@pytest.mark.parametrize("break_s", [-5 * 3600, -1800, 1800], ids=["in the evening", "before midnight", "after it"])
def test_the_biases_of_two_days_make_no_gradient_where_only_one_stations_arc_crosses_midnight(break_s):
    """One arc ends or begins on the side of the break away from midnight, and so has that day's bias alone."""
    sky = sampled(northward, MERIDIAN, hours=8, from_s=18 * 3600)
    samples, since_s = sky[1].samples, sky[1].samples.time_s - START_S - 86_400
    ends_s = min(break_s, 0) - 1800, max(break_s, 0) + 1800
    track = samples.arc == np.intersect1d(*(samples.arc[since_s == end_s] for end_s in ends_s))[0]
    away = track & (np.sign(break_s) * (since_s - break_s) > 0)
    for station in sky:
        station.samples.bias_sigma_m[:] = 2
    shifted(sky[1], away * (4 + 0.6 * np.sin(since_s / 100)))
    sky[1] = broken(sky[1], track & (since_s == break_s))
    assert not tables_of(GRADIENTS, sky)["threat-space"]["anomaly"].any()

    start_s = START_S + 86_400 + break_s - 600
    in_whole, method = analysed(GRADIENTS, sky, start_s, start_s + 1200)
    near = [one.samples.take(np.abs(one.samples.time_s - start_s - 600) <= 600 + method.margin_s) for one in sky]
    cut = [replace(one, samples=samples) for one, samples in zip(sky, near, strict=True)]
    assert_same(analysed(GRADIENTS, cut, start_s, start_s + 1200)[0], in_whole)


def test_a_slow_steep_front_and_a_fast_faint_one_are_quoted_among_many_of_higher_rates():
    def partial_of(field):
        return analysed(GRADIENTS, sampled(field, CLUSTER, hours=3))

    def quoted(*partials):
        return {claim.quantity: claim.value for claim in GRADIENTS.claims(method.finish(Partial.merge(partials)))}

    slow, fast, (common, method) = (
        partial_of(front(250, 30, 100, 0, at_s=5400))[0],
        partial_of(front(30, 150, 600, 0, at_s=5400))[0],
        partial_of(front(200, 60, 400, 0, at_s=5400)),
    )
    crowd = [on_a_later_day(common, day) for day in range(1, 101)]
    assert quoted(slow, fast, *crowd)["front_gradient_max"] == quoted(slow)["front_gradient_max"]
    assert quoted(slow, fast, *crowd)["front_speed_max"] == quoted(fast)["front_speed_max"]
    assert not GRADIENTS.tables["fronts"](method.finish(Partial.merge([slow, fast]))).duplicated().any()


def on_a_later_day(partial, day):
    """Its fronts alone."""
    lists = {name: own for name, own in partial.leaders.items() if "fronts" in name}
    later = {name: own.rows.assign(time_s=own.rows["time_s"] + day * 86_400) for name, own in lists.items()}
    return Partial(leaders={name: replace(own, rows=later[name]) for name, own in lists.items()})


def test_epochs_finer_than_the_data_keep_the_marks_of_lower_limits():
    stations = sampled(front(200, 15, 300, 0, at_s=5400), CLUSTER, hours=3)
    space = tables_of(GRADIENTS, stations, changes={"gradients.epoch_s": 5})["threat-space"].groupby("kind").first()
    assert space["is_lower_limit"].to_dict() == {"front": True, "station_pair": True}


def test_a_front_is_measured_across_the_date_line():
    field, places = (
        front(200, 60, 200, 250, at_s=5400),
        [replace(one, longitude_deg=(one.longitude_deg + 360) % 360 - 180) for one in CLUSTER],
    )
    stations = sampled(lambda north, east, elapsed_s: field(north, east % 360 - 180, elapsed_s), places, hours=3)
    fronts = tables_of(GRADIENTS, stations)["fronts"]
    assert len(fronts) >= 5
    assert fronts["speed_m_s"].tolist() == pytest.approx([200] * len(fronts), rel=0.1)
    assert fronts["heading_deg"].tolist() == pytest.approx([250] * len(fronts), abs=5)
