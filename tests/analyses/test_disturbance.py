import math
import statistics
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from iono_pipeline.analyses.core.exclusion import without
from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.core.shape import Block
from iono_pipeline.analyses.disturbance import DISTURBANCE
from iono_pipeline.analyses.disturbance.analysis import daily_table
from iono_pipeline.analyses.disturbance.delay_figures import TimeBins, latitude_chart, station_chart
from iono_pipeline.analyses.disturbance.detail import Detail
from iono_pipeline.analyses.disturbance.figures import drawn_days
from iono_pipeline.analyses.disturbance.index_figures import roti_map, timelines
from iono_pipeline.analyses.disturbance.settings import DisturbanceSettings
from iono_pipeline.analyses.disturbance.windows import MARGIN_S, aatr_of, windows_of
from iono_pipeline.catalog.exclusions import Exclusion
from iono_pipeline.gnss.sampling import Grid
from iono_pipeline.gnss.time import DAY_S, to_datetime, to_datetime64
from iono_pipeline.store.manifest import DayRecord
from tests.support.truth import analysed, random_station

SETTINGS = DisturbanceSettings()
HOUR_S = 3600


def station_of(seed=0, interval_s=30, hours=2.5, **options):
    epochs = int(hours * HOUR_S / interval_s)
    return random_station(np.random.default_rng(seed), interval_s=interval_s, epochs=epochs, **options)


def changed(station, kept=slice(None), **columns):
    return replace(station, samples=replace(station.samples, **columns).take(kept))


def calm_station(name="AAA1", hours=3):
    """Five high satellites with unbroken arcs, whose delay rises by 1 TECU a minute."""
    station = station_of(name=name, hours=hours)
    satellite, time_s = (
        grid.ravel() for grid in np.meshgrid(np.arange(1, 6), np.arange(0.0, hours * HOUR_S, 30), indexing="ij")
    )
    samples = station.samples.take(np.zeros(len(time_s), int))
    delay_m = 0.162372 * time_s / 60
    columns = {"slant_delay_m": delay_m, "vertical_delay_m": delay_m, "elevation_deg": np.full(len(time_s), 90.0)}
    return replace(station, samples=replace(samples, time_s=time_s, satellite=satellite, arc=satellite, **columns))


def all_windows(station, exclusions=()):
    return windows_of(without(station, exclusions), -DAY_S, DAY_S, 350, SETTINGS, exclusions)


def plain_steps(station):
    """The satellite, start, rate in TECU a minute and elevation of each step, found one at a time."""
    samples, interval_s, phase_s = station.samples, station.grid.interval_s, station.grid.phase_s
    step_s, arcs = max(interval_s, 30), defaultdict(dict)
    for row in range(len(samples)):
        values = np.array([samples.slant_delay_m[row], samples.elevation_deg[row]])
        arcs[samples.satellite[row], samples.arc[row]][samples.time_s[row]] = values

    def at(arc, time_s):
        before_s = time_s - (time_s - phase_s) % interval_s
        if before_s == time_s:
            return arc.get(time_s)
        if before_s in arc and before_s + interval_s in arc:
            return arc[before_s] + (arc[before_s + interval_s] - arc[before_s]) * (time_s - before_s) / interval_s
        return None

    for (satellite, _), arc in arcs.items():
        for time_s in np.arange(phase_s + (min(arc) - phase_s) // step_s * step_s, max(arc), step_s):
            first, second = at(arc, time_s), at(arc, time_s + step_s)
            if first is not None and second is not None:
                yield satellite, time_s, (second[0] - first[0]) / 0.162372 * 60 / step_s, (first[1] + second[1]) / 2


@pytest.mark.parametrize(("interval_s", "phase_s"), [(5, 0), (15, 0), (20, 0), (12, 0), (30, 0), (30, 13), (60, 0)])
def test_both_indices_match_a_plain_version(interval_s, phase_s):
    station = station_of(interval_s, interval_s)
    station = replace(changed(station, time_s=station.samples.time_s + phase_s), grid=Grid(interval_s, phase_s))
    rates, squares = defaultdict(list), {300: defaultdict(list), HOUR_S: defaultdict(list)}
    for satellite, time_s, rate, elevation_deg in plain_steps(station):
        if interval_s <= 30:
            rates[satellite, time_s // 300 * 300].append(rate)
        obliquity = 1 / math.sqrt(1 - (6378.1363 * math.cos(math.radians(elevation_deg)) / 6728.1363) ** 2)
        for window_s, by_window in squares.items():
            by_window[time_s // window_s * window_s].append((rate / obliquity**2) ** 2)

    windows = all_windows(station)
    keys = list(zip(windows.satellite, windows.time_s, strict=True))
    assert set(keys) >= set(zip(station.samples.satellite, station.samples.time_s // 300 * 300, strict=True))
    assert list(windows.steps) == [len(rates[key]) for key in keys]
    expected = [statistics.pstdev(rates[key]) if len(rates[key]) >= 5 else np.nan for key in keys]
    np.testing.assert_allclose(windows.roti_tecu_min, expected, rtol=1e-8)
    assert np.isfinite(expected).any() == (interval_s <= 30)
    for window_s, by_window in squares.items():
        aatr = aatr_of(windows, window_s, 5)
        counted, other = (aatr.steps, aatr.slow_steps) if interval_s <= 30 else (aatr.slow_steps, aatr.steps)
        assert (list(counted), other.sum()) == ([len(by_window[time_s]) for time_s in aatr.time_s], 0)
        expected = [math.sqrt(statistics.mean(by_window[time_s])) for time_s in aatr.time_s]
        np.testing.assert_allclose(aatr.aatr_tecu_min, expected, rtol=1e-8)


def test_a_steady_rise_at_the_zenith_has_no_roti_and_its_rate_as_aatr():
    windows = all_windows(calm_station())
    np.testing.assert_allclose(windows.roti_tecu_min, 0, atol=1e-9)
    np.testing.assert_allclose(aatr_of(windows, HOUR_S, 5).aatr_tecu_min, [1, 1, 1])
    assert not windows.breaks.any()


def test_a_change_of_sampling_keeps_every_step():
    station = calm_station()
    time_s = station.samples.time_s
    windows = all_windows(changed(station, (time_s <= HOUR_S) | (time_s % 60 == 0)))
    early = windows.time_s < HOUR_S
    assert (set(windows.steps[early]), set(windows.steps[~early])) == ({10}, {0})
    assert 30 * windows.steps.sum() + 60 * windows.slow_steps.sum() == 5 * (3 * HOUR_S - 60)


def test_slow_data_and_data_without_elevations_say_what_they_lack():
    slow, bare = station_of(interval_s=60), station_of()
    bare = changed(bare, elevation_deg=np.full(len(bare.samples), np.nan))
    for station, lacking, given, tally in (
        (slow, "ROTI", "AATR", "windows_sampled_too_slowly"),
        (bare, "AATR", "ROTI", "windows_without_an_elevation"),
    ):
        partial, method = analysed(DISTURBANCE, [station])
        said = " ".join(DISTURBANCE.headline(method.finish(partial)))
        assert f"there is no {lacking}" in said
        assert f"{given} reached" in said
        assert partial.tallies[tally] > 0.95 * partial.tallies["windows"]


def detail_of(stations, start_s=0, end_s=DAY_S):
    return Detail.joined([DISTURBANCE.map(Block(start_s, end_s, stations, 6728.1363), SETTINGS).detail])


def charts_of(detail, records=(), columns=300):
    bins = TimeBins(0, detail.timeline["time_s"].max() + 300, columns)
    return {chart.name: chart for chart in timelines(detail, records, bins, SETTINGS)}


def series_of(chart, name):
    return next(series for series in chart.series if series.name == name)


def test_a_loss_of_lock_makes_no_step_and_is_marked_for_as_long_as_it_lasts():
    station = calm_station()
    time_s, is_hit = station.samples.time_s, station.samples.satellite <= 2
    later = is_hit & (time_s >= 4500)
    columns = {"arc": station.samples.arc + 10 * later, "slant_delay_m": station.samples.slant_delay_m + 7 * later}
    station = changed(station, ~(is_hit & (time_s > 3630) & ~later), **columns)

    windows = all_windows(station)
    assert np.nanmax(windows.roti_tecu_min) < 1e-9
    broken = windows.take(windows.breaks > 0)
    assert (list(broken.time_s), list(broken.steps)) == ([3600, 3900, 4200] * 2, [1, 0, 0] * 2)
    assert np.isnan(broken.roti_tecu_min).all()
    assert list(aatr_of(windows, HOUR_S, 5).broken_tracks) == [0, 2, 0]
    detail = detail_of([station, calm_station("BBB1")])
    for name in ("roti-timeline", "aatr-timeline"):
        marks = series_of(charts_of(detail)[name], "A station lost a quarter of its tracks")
        assert list(marks.x) == list(to_datetime64(np.array([3750, 4050, 4350])))
    assert sum(len(frame.series[1].x) for frame in roti_map(detail.peaks, SETTINGS).frames) == 1


def test_a_station_that_falls_silent_is_shown_beside_the_quiet_ones():
    station = calm_station()
    station = changed(station, np.abs(station.samples.time_s - 5385) > 1800)
    silent = series_of(charts_of(detail_of([station, calm_station("BBB1")]))["lost-data"], "Stations without data")
    assert list(silent.y) == [0] * 12 + [50] * 12 + [0] * 12


@pytest.mark.parametrize(
    ("missing", "satellites", "late", "breaks"),
    [(2, 5, 0, 0), (2, 5, 1, 1), (6, 5, 0, 5), (0, 5, 0, 5), (2, 2, 0, 2)],
    ids=["pause", "one is late", "long outage", "all slip", "too few tracks to tell"],
)
def test_a_short_pause_of_the_whole_station_is_no_loss_of_lock(missing, satellites, late, breaks):
    station = calm_station()
    time_s, satellite = station.samples.time_s, station.samples.satellite
    is_later = time_s >= 3660 + 30 * (missing + (satellite <= late))
    kept = ((time_s < 3660) | is_later) & (satellite <= satellites)
    windows = all_windows(changed(station, kept, arc=station.samples.arc + 10 * is_later))
    assert windows.breaks.sum() == breaks
    assert windows.steps[windows.time_s == 3600].max() == 9 - missing


@pytest.mark.parametrize(("elevation_deg", "breaks"), [(6, 0), (60, 1)])
def test_a_satellite_that_never_returns_is_lost_only_if_it_stood_high(elevation_deg, breaks):
    station = calm_station()
    kept = (station.samples.satellite != 3) | (station.samples.time_s < HOUR_S)
    assert all_windows(changed(station, kept, elevation_deg=np.full(len(kept), elevation_deg))).breaks.sum() == breaks


def test_an_exclusion_takes_its_steps_away_and_is_no_loss_of_lock():
    station = calm_station()
    station.samples.slant_delay_m[(station.samples.time_s == 3660) & (station.samples.satellite == 2)] += 5
    spike = Exclusion(satellite="G02", start=to_datetime(3650), end=to_datetime(3670), reason="a spike")
    before, after = all_windows(station), all_windows(station, [spike])
    assert np.nanmax(before.roti_tecu_min) > 10
    assert (np.nanmax(after.roti_tecu_min) < 1e-9, after.breaks.sum()) == (True, 0)
    assert before.steps.sum() - after.steps.sum() == 2


def test_no_result_depends_on_where_the_blocks_are_cut():
    stations = [station_of(1, 30, name="AAA1"), station_of(2, 5, name="BBB1"), station_of(3, 20, name="CCC1")]
    whole, method = analysed(DISTURBANCE, stations, 0, DAY_S)
    parts = []
    for start_s, end_s in pairwise([0, 2001, 6646, DAY_S]):
        near = [
            changed(
                station, (station.samples.time_s >= start_s - MARGIN_S) & (station.samples.time_s < end_s + MARGIN_S)
            )
            for station in stations
        ]
        parts.append(DISTURBANCE.map(Block(start_s, end_s, near, 6728.1363), SETTINGS))
    merged = Partial.merge(parts[::-1])
    assert merged.tallies == whole.tallies
    pd.testing.assert_frame_equal(daily_table(method.finish(merged)), daily_table(method.finish(whole)))
    joined, single = Detail.joined(part.detail for part in parts), detail_of(stations)
    pd.testing.assert_frame_equal(joined.timeline, single.timeline)
    pd.testing.assert_frame_equal(joined.bands, single.bands)


def test_what_is_merged_does_not_grow_with_the_windows():
    few, many = (
        analysed(DISTURBANCE, [station_of(seed, name=f"S{seed}", hours=hours) for seed in range(count)])[0]
        for count, hours in ((1, 1), (8, 20))
    )
    assert len(few.sums) == len(many.sums)
    assert [len(leaders.rows) for leaders in many.leaders.values()] == [1, 1]


def test_thinning_keeps_the_peak_of_every_picture():
    stations = [station_of(seed, name=f"S{seed}", hours=24, place=(0, 9 * seed), satellites=9) for seed in range(12)]
    samples = stations[0].samples
    samples.vertical_delay_m[[5001, 9002]] = 400, -300
    detail, bins = detail_of(stations), TimeBins(0, DAY_S, 40)

    dots = np.concatenate([series.y for series in station_chart("S0", [samples], bins, SETTINGS).series])
    assert (dots.max(), dots.min(), len(dots) < len(samples) / 50) == (400, -300, True)
    cells = latitude_chart([detail.bands], [], bins).cells.values
    assert cells.shape[1] <= 40
    assert np.nanmax(cells) == pytest.approx(detail.bands["vertical_delay_m"].max(), abs=0.006)
    highest = daily_table(DISTURBANCE.finish(analysed(DISTURBANCE, stations)[0], SETTINGS)).iloc[0]
    charts = charts_of(detail, columns=40)
    for index in ("roti", "aatr"):
        line = charts[f"{index}-timeline"].series[0].y
        assert (len(line) <= 40, line.max()) == (True, pytest.approx(highest[f"max_{index}_tecu_min"], abs=2e-4))
    chart = roti_map(detail.peaks, SETTINGS)
    assert max(len(frame.series[0].x) for frame in chart.frames) <= 300
    assert chart.frames[chart.shown].series[0].values[-1] == pytest.approx(highest["max_roti_tecu_min"], abs=1e-3)


def test_kp_and_dst_are_drawn_where_known_and_said_to_be_absent_where_not():
    detail, day = detail_of([calm_station()]), DayRecord(day="1980-01-06", stations=[], biases=[], quality=[])
    assert "no Kp or Dst" in charts_of(detail, [day])["roti-timeline"].caption
    charts = charts_of(detail, [day.model_copy(update={"kp": [1, 2, 3, 4, 5, 6, 7, 9], "max_kp": 9})])
    (kp,) = charts["kp-timeline"].series
    assert (list(kp.y[-3:]), list(kp.x[-2:])) == ([7, 9, 9], list(to_datetime64(np.array([21, 24]) * HOUR_S)))
    assert ("dst-timeline" in charts, "no Dst" in charts["roti-timeline"].caption) == (False, True)
    charts = charts_of(detail, [day.model_copy(update={"max_kp": 9, "min_dst_nt": -383})])
    assert [list(charts[name].series[0].y) for name in ("kp-timeline", "dst-timeline")] == [[9, 9], [-383, -383]]
    assert "These days have no" not in charts["roti-timeline"].caption


@pytest.mark.parametrize(("peak", "first", "count"), [(500, 497, 7), (1, 0, 7), (999, 993, 7), (1001, 1000, 2)])
def test_a_long_run_is_drawn_for_a_week_of_adjoining_days_around_its_peak(peak, first, count):
    days = [*pd.date_range("2001-01-01", periods=1000).strftime("%Y-%m-%d"), "2003-10-29", "2003-10-30"]
    daily = pd.DataFrame({"day": days, "max_aatr_tecu_min": np.arange(1002) == peak, "max_roti_tecu_min": 1.0})
    assert drawn_days(daily) == days[first : first + count]
