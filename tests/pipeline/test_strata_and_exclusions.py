import io
import shutil
from pathlib import Path

import pandas as pd
import pytest

import iono_pipeline
from iono_pipeline.analyses.core.figures import bound_curves
from iono_pipeline.simulation.scenario import TRUE_DELAYS
from iono_pipeline.store import upkeep
from iono_pipeline.store.history import History
from tests.support.storms import files

# Kp 9 until 21 h on the first day, which makes it a storm day, and 4 after that; 1 on the second.
KP = (
    "#YYY MM DD  days  days_m  Bsr dB     Kp1    Kp2    Kp3    Kp4    Kp5    Kp6    Kp7    Kp8  ap1\n"
    f"2003 10 29 26234 26234.5 2323 27{'  9.000' * 7}  4.000{'    7' * 8}    50 167    291.7    287.7 2\n"
    f"2003 10 30 26235 26235.5 2324  1{'  1.000' * 8}{'    4' * 8}     4 167    271.4    267.6 2\n"
)


@pytest.mark.parametrize("by", ["event", "activity", "station", "system", "elevation", "zone", "local_time", "kp"])
def test_the_strata_of_a_bound_add_up_to_it(full_run, by):
    whole, divided = (full_run.store.table("bounds", by=one).set_index(["model", "horizon_s"]) for one in (None, by))
    total = divided.groupby(level=[0, 1], sort=False).agg({"samples": "sum", "max_m": "max"})
    pd.testing.assert_frame_equal(total, whole[["samples", "max_m"]])


@pytest.mark.parametrize(
    "table", ["rates", "tails", "screens", "growth", "decorrelation-fit", "worst-pairs", "gradients", "approach"]
)
@pytest.mark.parametrize("by", ["station", "elevation"])
def test_other_tables_have_strata_too(full_run, table, by):
    assert full_run.store.table(table, by=by)["stratum"].nunique() >= 3


def test_a_stations_stratum_is_what_that_station_alone_gives(full_run):
    own = full_run.store.table("rates").set_index("station").loc["BBB1"]
    product = full_run.store.product("rates", stratum="station:BBB1")
    assert (own["samples"], own["max_mm_s"]) == (product["samples"].max(), product["max_mm_s"].max())


def test_the_stations_and_days_of_one_storm_are_one_event_and_give_no_interval(full_run):
    for name in ("bounds", "decorrelation"):
        table = full_run.store.table(name)
        assert set(table["resampled"]) == set(table["p95_events"]) == {1}
        assert table.filter(regex="_(low|high)_").isna().all(axis=None)
        assert table["interval_note"].str.endswith("needs 10 independent episodes; has 1").all()


def test_ten_events_give_an_interval_that_holds_the_bound_and_is_drawn(run, storm, tmp_path):
    hour = pd.read_parquet(storm / TRUE_DELAYS).query("station == 'BBB1' and time < '2003-10-29 22:30'")
    weeks = [
        hour.assign(time=hour["time"] + pd.Timedelta(weeks=week), slant_delay_m=hour["slant_delay_m"] * (1 + week / 5))
        for week in range(10)
    ]
    pd.concat(weeks).to_parquet(tmp_path / "weeks.parquet")
    store = run(tmp_path / "weeks.parquet", only=["prediction"]).store
    table = store.table("bounds").query("model == 'hold'")
    assert set(table["resampled"]) == {10}
    assert ((table["p95_low_m"] < table["p95_m"]) & (table["p95_m"] < table["p95_high_m"])).all()
    assert table["p99_9_high_m"].isna().all()
    assert store.table("bounds", by="station")["p95_high_m"].equals(store.table("bounds")["p95_high_m"])
    curves = bound_curves(table, table["horizon_s"].to_numpy(), (95, 99.9))
    assert [curve.name for curve in curves if curve.band] == ["95%"]


def test_storm_stands_beside_quiet_and_kp_classes_follow_the_index_without_the_rinex(run, storm, tmp_path, iono):
    (inputs := tmp_path / "inputs").mkdir()
    for path in files(storm, "BBB1", "BRDC"):
        shutil.copy(path, inputs)
    (inputs / "kp.txt").write_text(KP)
    store = run(inputs, tmp_path / "store", only=["prediction", "strata"]).store
    shutil.rmtree(inputs)
    upkeep.clean(History(store.url), keep=0, dry_run=False)
    kinds, classes = (
        pd.read_csv(io.StringIO(iono("export", store.url, "bounds", "--by", by).out))
        .groupby("stratum")["samples"]
        .first()
        for by in ("activity", "kp")
    )
    assert classes.to_dict() == {"3-5": kinds["storm"], "0-3": kinds["quiet"]}


@pytest.mark.parametrize(
    ("table", "by", "status", "message"),
    [
        ("bounds", "colour", 2, "choose from event, activity"),
        ("truth", "station", 2, "only the tables of analyses"),
        ("bounds", "elevation", 1, "with strata among its analyses"),
    ],
)
def test_a_stratum_that_cannot_be_had_says_why(iono, storm_run, table, by, status, message):
    outcome = iono("export", storm_run.store.url, table, "--by", by)
    assert (outcome.status, message in outcome.err) == (status, True)


def test_an_excluded_interval_leaves_every_product_is_listed_and_outlasts_other_events(run, storm, storm_run, tmp_path):
    worst = storm_run.store.table("bounds").iloc[6]
    middle = pd.Timestamp(worst.max_time) + pd.Timedelta(seconds=100)
    end = middle + pd.Timedelta(seconds=30)
    (catalog := tmp_path / "catalog.yaml").write_text(
        f"exclusions:\n- {{station: {worst.max_station.lower()}, satellite: {worst.max_satellite},"
        f" reason: antenna work, start: {middle.isoformat()}, end: {end.isoformat()}}}\n"
        "- {station: NONE, start: 2003-10-29T22:00:00, end: 2003-10-29T23:00:00, reason: mistyped}\n"
        "- {start: 2001-01-01T00:00:00, end: 2001-01-02T00:00:00, reason: another year}\n"
    )
    shutil.copytree(storm_run.store.url, tmp_path / "store")
    result = run(storm / "rinex", tmp_path / "store", event="storm", catalog=catalog)
    assert set(result.built) == {"partials", "products"}
    assert "antenna work" in Path(result.report).read_text()
    store = run(files(storm, "BBB2", "BRDC"), tmp_path / "store", event="other").store
    for event in ("storm", None):
        assert store.table("exclusions", event)[["reason", "samples"]].values.tolist() == [
            ["mistyped", 0],
            ["antenna work", 1],
        ]
        assert store.table("bounds", event)["max_m"][6] < worst.max_m
        assert store.product("decorrelation", event).attrs["tallies"]["samples_excluded"] == 1
    assert len(store.table("truth", "storm")) == storm_run.samples


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("{start: 2003-10-29T22:00, end: 2003-10-29T23:00}", "exclusions.0.reason: Field required"),
        ("{start: 2003-10-29T22:00, end: 2003-10-29, reason: x}", "give a date and a time"),
        ("{start: 2003-10-29T22:00, end: 2003-10-29T21:00, reason: x}", "end is before start"),
        ("{start: 2003-10-29T22:00Z, end: 2003-10-29T23:00, reason: x}", "should not have timezone"),
        ("{satellite: 28, start: 2003-10-29T22:00, end: 2003-10-29T23:00, reason: x}", "looks like G05"),
    ],
)
def test_a_bad_exclusion_names_its_line(run, storm, tmp_path, entry, message):
    (catalog := tmp_path / "catalog.yaml").write_text(f"exclusions:\n- {entry}\n")
    with pytest.raises(iono_pipeline.IonoError, match=f"line 2: .*{message}"):
        run(storm / "rinex", catalog=catalog)


def test_a_table_that_has_no_strata_says_so(full_run):
    with pytest.raises(iono_pipeline.IonoError, match="no rows by elevation"):
        full_run.store.table("screen-sweep", by="elevation")
