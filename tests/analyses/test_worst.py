import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from iono_pipeline.analyses.prediction import PREDICTION
from iono_pipeline.analyses.worst import WORST
from iono_pipeline.gnss.geometry import Geodetic
from iono_pipeline.gnss.time import iso_time
from tests.support.fields import sampled
from tests.support.truth import plain_windows, tables_of, unrounded_station


@pytest.mark.parametrize("interval_s", [5, 15, 30])
def test_the_first_of_each_model_and_horizon_is_the_maximum_of_the_bounds(interval_s):
    station = unrounded_station(interval_s, interval_s=interval_s, epochs=600)
    first, bounds = tables_of(WORST, [station])["worst"].query("rank == 1"), tables_of(PREDICTION, [station])["bounds"]
    assert (
        first[["model", "horizon_s", "error_m", "satellite", "time", "source"]].values.tolist()
        == bounds[["model", "horizon_s", "max_m", "max_satellite", "max_time", "max_source"]].values.tolist()
    )


def test_events_are_the_peaks_of_a_plain_search_and_never_neighbours():
    station = unrounded_station(0)
    windows = plain_windows(station).dropna().query("horizon_s == 60")
    tops = windows.groupby([station.samples.satellite[windows["row"]], windows["time_s"] // 600])["error_m"].max()
    peaks = [top for (one, slot), top in tops.items() if all(tops.get((one, slot + step), 0) < top for step in (-1, 1))]
    found = tables_of(WORST, [station])["worst"].query("model == 'linear' and horizon_s == 60")
    assert found["error_m"].tolist() == pytest.approx(sorted(peaks)[::-1][:10], abs=1e-6)
    assert pd.to_datetime(found["time"]).sort_values().groupby(found["satellite"]).diff().min() >= pd.Timedelta("600s")


def stepped(interval_s):
    """A gently waving station, the rows after the middle of its highest track, and the time just before those."""
    (station,) = sampled(lambda _, __, time_s: 3 + 0.2 * np.sin(time_s / 200), [Geodetic(40, -100, 0)], interval_s)
    samples = station.samples
    middle_s = samples.time_s.min() + 3600
    satellite = samples.satellite[np.where(samples.time_s == middle_s, samples.elevation_deg, 0).argmax()]
    return station, (samples.satellite == satellite) & (samples.time_s > middle_s), iso_time(middle_s)


def worst_hold(station):
    return tables_of(WORST, [station])["worst"].iloc[0]


@pytest.mark.parametrize("interval_s", [5, 15, 30])
@pytest.mark.parametrize(
    ("code_m", "divergence_m", "verdict"),
    [
        (1.5, 1.5, "corroborated"),
        (0, -0.49, "contradicted"),
        (0, 0, "contradicted"),
        (np.nan, np.nan, "unknown"),
        (0, -500, "unknown"),
    ],
    ids=["real", "slip on L1", "slip on L2", "no code", "code resets"],
)
def test_a_step_is_judged_by_what_the_code_saw(interval_s, code_m, divergence_m, verdict):
    station, after, time = stepped(interval_s)
    for column, step_m in (("slant_delay_m", 1.5), ("code_delay_m", code_m), ("divergence_m", divergence_m)):
        getattr(station.samples, column)[after] += step_m
    row = worst_hold(station)
    assert (row.time, row.verdict, row.error_m) == (time, verdict, pytest.approx(1.5, abs=0.05))


@pytest.mark.parametrize("calm", [False, True])
def test_smoothed_code_does_not_contradict_a_real_step(calm):
    station, after, _ = stepped(30)
    samples = station.samples
    samples.slant_delay_m[:] *= not calm
    samples.slant_delay_m[after] += 1.5
    samples.code_delay_m[:] = samples.divergence_m[:] = np.nan
    own = samples.satellite == samples.satellite[after][0]
    samples.divergence_m[own] = lfilter([0.1], [1, -0.9], samples.slant_delay_m[own] - samples.slant_delay_m[own][0])
    assert worst_hold(station).verdict == "unknown"


def test_a_second_receiver_corroborates_without_any_code():
    station, after, _ = stepped(30)
    station.samples.slant_delay_m[after] += 1.5
    station.samples.code_delay_m[:] = station.samples.divergence_m[:] = np.nan
    station.samples.votes[:] = 2
    assert worst_hold(station)[["verdict", "evidence"]].tolist() == ["corroborated", "votes"]
    assert tables_of(WORST, [station])["worst"].query("error_m < 0.06")["verdict"].unique().tolist() == ["unknown"]
    station.samples.votes[after] = 1
    assert worst_hold(station).verdict == "unknown"
