"""How work is divided, shared and put off must change no result."""

import shutil
import threading
from datetime import datetime

import pandas as pd
import pytest

import iono_pipeline
from iono_pipeline.gnss.time import DAY_S
from iono_pipeline.pipeline.engine.stream import stream
from iono_pipeline.pipeline.stages import maps
from iono_pipeline.pipeline.stages.midnights import join_midnights
from iono_pipeline.simulation.scenario import TRUE_DELAYS, Scenario, simulate
from iono_pipeline.store.history import History
from iono_pipeline.truth.midnight import Crossing, join_arcs
from tests.support.storms import FEW, SITES, files, same_tables

OF_THE_NETWORK = ("decorrelation", "gradients", "worst-gradients", "grid", "validation")


def test_a_stream_keeps_its_order_and_takes_no_more_than_it_may_hold():
    taken, together = [], threading.Barrier(3, timeout=60)

    def items():
        for item in range(30):
            taken.append(item)
            yield item

    def step(item):
        together.wait()
        return item

    for expected, found in zip(range(30), stream(step, items(), lambda: 3), strict=True):
        assert found == expected
        assert len(taken) <= found + 3


def test_a_day_waits_only_for_the_days_that_its_arcs_reach():
    def crossing(satellite, day, level_m):
        return Crossing(satellite, day * DAY_S, satellite, level_m, 0.1, 0.1)

    # Satellite 1 crosses one midnight, and satellite 2 crosses three.
    by_day = {
        0: [crossing(1, 1, 5.0)],
        1: [crossing(1, 1, 5.2), crossing(2, 2, 7.0)],
        2: [crossing(2, 2, 7.1), crossing(2, 3, 8.0)],
        3: [crossing(2, 3, 8.3), crossing(2, 4, 9.0)],
        4: [crossing(2, 4, 8.9)],
        5: [],
    }
    begun, last_begun, joins = [], {}, {}
    days = (begun.append(day) or day for day in by_day)
    for day, its_joins in join_midnights(days, lambda day: (day, {"AAA1": by_day[day]})):
        last_begun[day], joins[day] = begun[-1], its_joins.get("AAA1", [])
    assert last_begun == {0: 1, 1: 4, 2: 4, 3: 4, 4: 4, 5: 5}
    all_at_once = join_arcs(by_day)
    assert joins == {day: sorted(all_at_once.get(day, [])) for day in by_day}
    assert [len(joins[day]) for day in by_day] == [1, 2, 1, 1, 1, 0]


@pytest.fixture(scope="module")
def delays(storm, tmp_path_factory):
    """A table of the storm, with a fourth station close enough to the first to form a pair."""
    table = pd.read_parquet(storm / TRUE_DELAYS).query("elevation_deg >= 5")
    first = table.query("station == 'AAA1'")
    near = first.assign(
        station="DDD1", ipp_lat_deg=first["ipp_lat_deg"] + 0.3, slant_delay_m=first["slant_delay_m"] * 1.01
    )
    pd.concat([table, near]).to_parquet(path := tmp_path_factory.mktemp("delays") / "delays.parquet")
    return path


def test_a_network_that_is_mapped_through_slices_gives_the_tables_of_one_block(delays, tmp_path, monkeypatch):
    """These runs are small, and so stay in this process."""
    whole = iono_pipeline.run(delays, tmp_path / "whole")
    monkeypatch.setattr(maps, "_STATIONS_PER_BLOCK", 1)
    monkeypatch.setattr(maps, "_LEAST_STATIONS_IN_A_GROUP", 1)
    sliced = iono_pipeline.run(delays, tmp_path / "sliced")
    assert (whole.built.get("scratch"), sliced.built["scratch"]) == (None, 2)
    same_tables(whole.store, sliced.store, ("bounds", "rates", *OF_THE_NETWORK))
    assert not list(tmp_path.glob("sliced/scratch/*"))


@pytest.mark.parametrize(("analysis", "table"), [("rates", "rates"), ("gradients", "gradients")])
def test_an_analysis_gives_the_same_alone_as_in_company(run, storm, full_run, analysis, table):
    same_tables(run(storm / "rinex", only=[analysis]).store, full_run.store, [table])


def test_a_small_job_starts_no_cluster(storm, storm_run, tmp_path, monkeypatch):
    monkeypatch.setattr("distributed.LocalCluster", lambda **_: pytest.fail("it started a cluster"))
    assert iono_pipeline.run(files(storm, "BBB1", "BRDC"), tmp_path, only=FEW).samples > 0


def test_one_more_day_redoes_only_the_last_days_and_gives_the_tables_of_a_whole_run(run, tmp_path):
    simulate(Scenario(SITES[:2], datetime(2003, 10, 1), 24 * 10, 120, receivers=1), tmp_path)
    every_file = files(tmp_path, "")
    run([file for file in every_file if "_2003283" not in file.name], tmp_path / "store", event="long")
    extended = run(every_file, tmp_path / "store", event="long")
    assert (extended.built["files"], extended.built["receivers"]) == (3, 4)
    assert extended.built["truth"] <= 6
    whole = run(every_file, event="long")
    assert extended.id == whole.id
    same_tables(extended.store, whole.store)


def test_a_store_without_its_caches_is_whole_and_reads_its_files_again_only_for_a_change(iono, run, storm, tmp_path):
    inputs = [shutil.copy(path, tmp_path) for path in files(storm, "BBB1", "BRDC")]
    store, higher = tmp_path / "store", {"geometry.elevation_mask_deg": 20}
    first = run(inputs, store, event="storm")
    truth = first.store.table("truth")
    assert iono("clean", store, "--caches").status == 0
    assert not [name for name in History(store).objects.sizes() if name.startswith(("pieces", "receivers"))]
    assert iono("verify", store).status == 0
    assert iono_pipeline.open_store(store).table("truth").equals(truth)
    assert run(inputs, store, event="storm").built == {}
    changed = run(inputs, store, event="storm", settings=higher)
    assert changed.built["files"] == len(inputs)
    same_tables(changed.store, run(inputs, settings=higher).store)
