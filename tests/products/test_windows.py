import io

import pandas as pd
import pytest

import iono_pipeline
from iono_pipeline import Settings
from tests.support.cubes import write_delays


def exported(iono, store, *options):
    outcome = iono("export", store.url, *options)
    assert outcome.status == 0, outcome.err
    return pd.read_csv(io.StringIO(outcome.out))


def test_the_tables_agree_with_the_daily_summary(full_run):
    roti, aatr, daily = (full_run.store.table(name, "storm") for name in ("roti", "aatr", "disturbance"))
    high = roti[roti["elevation_deg"] >= 20]
    by_day = high.assign(broken=high["breaks"] > 0).groupby(high["time"].dt.date)
    assert list(by_day.size()) == list(daily["windows"])
    assert list(by_day["broken"].sum()) == list(daily["broken_windows"])
    assert list(by_day["roti_tecu_min"].max()) == list(daily["max_roti_tecu_min"])
    short = aatr[aatr["window_s"] == 300]
    assert list(short.groupby(short["time"].dt.date)["aatr_tecu_min"].max()) == list(daily["max_aatr_tecu_min"])


def test_the_window_before_midnight_has_the_step_across_it_even_without_the_product(iono, storm_run):
    table = exported(iono, storm_run.store, "roti", "--station", "bbb1", "--day", "2003-10-29")
    assert (set(table["station"]), table["time"].max()) == ({"BBB1"}, "2003-10-29T23:55:00")
    assert table.loc[table["time"] == table["time"].max(), "steps"].median() == 10


def test_stations_and_times_choose_the_windows_that_begin_in_them(iono, storm_run):
    times = ("--start", "2003-10-29T23:52", "--end", "2003-10-30T00:05")
    table = exported(iono, storm_run.store, "aatr", "--station", "AAA1,CCC1", *times)
    assert set(table["station"]) == {"AAA1", "CCC1"}
    rows = table[table["station"] == "CCC1"]
    assert list(zip(rows["time"].str[11:16], rows["window_s"], strict=True)) == [
        ("23:55", 300),
        ("00:00", 300),
        ("00:05", 300),
        ("00:00", 3600),
    ]
    assert "no supertruth of NONE" in iono("export", storm_run.store.url, "roti", "--station", "NONE").err


@pytest.mark.parametrize("everything", [False, True])
def test_bare_delays_give_roti_and_a_report_and_heed_exclusions(tmp_path, everything):
    write_delays(tmp_path / "inputs", "AMC2", "2003-10-30 17:50:00")
    (path,) = (tmp_path / "inputs").iterdir()
    pd.read_csv(path).drop(columns="elevation_deg").to_csv(path, index=False)
    interval = {"start": "2003-10-30T17:00", "end": "2003-10-30T19:00", "reason": "a test"}
    settings = Settings(exclusions={"intervals": [interval | {"satellite": None if everything else "G05"}]})
    store = iono_pipeline.run(path.parent, tmp_path / "store", only=["disturbance"], settings=settings).store
    roti, aatr, report = store.table("roti"), store.table("aatr"), (tmp_path / "store/report.html").read_text("utf-8")
    if everything:
        assert (len(roti), len(aatr), "station-delay" in report) == (0, 0, False)
    else:
        assert (list(roti["satellite"]), list(roti["steps"])) == (["G28"] * 4, [10, 10, 10, 9])
        assert (roti["roti_tecu_min"].max(), aatr["aatr_tecu_min"].count()) == (0, 0)
        assert ("Slant delay at AMC2" in report, 'id="roti-map"' in report) == (True, False)
