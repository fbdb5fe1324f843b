import itertools
from dataclasses import replace

import numpy as np
import pytest

from iono_pipeline.analyses.prediction import PREDICTION
from iono_pipeline.analyses.screens import SCREENING
from iono_pipeline.gnss.geometry import unit_vectors
from tests.support.truth import analysed, assert_holds, plain_windows, tables_of, unrounded_station


@pytest.mark.parametrize(("seed", "interval_s"), [(0, 5), (1, 15), (2, 30)])
def test_the_screens_match_their_plain_definitions(seed, interval_s):
    station = unrounded_station(seed, interval_s=interval_s, epochs=90)
    changes = {
        "screens.hold_off_s": 100,
        "screens.horizon_step_s": 5,
        "prediction.max_slope_mm_s": 8 * (interval_s / 30) ** 0.6,
    }
    windows, expected = plain_windows(station), {}
    trips_s = windows.query(f"slope_mm_s > {changes['prediction.max_slope_mm_s']} or square > 1.5")["time_s"].unique()
    sky = unit_vectors(station.samples.elevation_deg, station.samples.azimuth_deg)
    for (horizon_s, time_s), own in windows.dropna().sort_values("error_m").groupby(["horizon_s", "time_s"]):
        errors_m, directions = own["error_m"].to_numpy(), sky[own["row"]]
        kept = {
            "memory": [] if ((time_s - trips_s >= 0) & (time_s - trips_s <= 100)).any() else errors_m,
            "without_largest": errors_m[:-2],
            "without_group": errors_m[directions @ directions[-1] < np.cos(np.radians(30))],
        }
        for screen, values in kept.items():
            expected.setdefault((screen, horizon_s), []).extend(values)
    partial, method = analysed(SCREENING, [station], changes=changes)
    assert_holds(
        partial.histograms.take(np.array(["sweep" not in group for group in partial.histograms.group])), expected
    )
    for row in SCREENING.tables["screens"](method.finish(partial)).query("horizon_s == 30").itertuples():
        offered = len(windows.dropna().query("horizon_s == 30"))
        assert row.denied_share == pytest.approx(1 - len(expected[row.screen, 30]) / offered, abs=1e-6)
        assert 0 < row.denied_share <= 1


def test_each_point_of_the_sweep_is_what_a_run_with_those_limits_gives():
    station = unrounded_station(3, interval_s=15)
    noisy = {"prediction.screen_sigma_m": 0.5}  # at 3 cm the tightest limits would leave nothing to compare
    table = tables_of(SCREENING, [station], changes=noisy)["screen-sweep"].set_index(
        ["fit_length_s", "max_slope_mm_s", "max_chi_square_per_sample"]
    )
    assert len(table) == 45
    for limits in itertools.product([60, 240], [1, 5], [0.02, 1.5]):
        changes = noisy | {f"prediction.{name}": value for name, value in zip(table.index.names, limits, strict=True)}
        bounds = tables_of(PREDICTION, [station], changes=changes)["bounds"].query("horizon_s == 30").set_index("model")
        columns = ["samples", "p95_m", "max_m", "denied_share", "max_time"]
        assert table.loc[limits, columns].tolist() == bounds.loc["screened", columns].tolist()
        assert table.loc[limits, "availability"] == pytest.approx(
            bounds["samples"]["screened"] / bounds["samples"]["hold"], abs=1e-6
        )


def test_a_screen_that_denies_everything_says_so():
    station = unrounded_station(0)
    ramp = replace(station, samples=replace(station.samples, slant_delay_m=0.02 * station.samples.time_s))
    tables = tables_of(SCREENING, [ramp])
    assert tables["screens"].query("screen == 'memory'")["denied_share"].tolist() == [1] * 7
    assert set(tables["screen-sweep"]["availability"]) == {0}
