"""Whole runs on simulated receivers with bad clocks and lost lock."""

from datetime import datetime

import numpy as np
import pytest

from benchmarks.validation import bridges
from iono_pipeline.products.cautions import cautions
from iono_pipeline.products.selection import Selection
from iono_pipeline.simulation.scenario import Scenario, simulate
from iono_pipeline.store.history import History
from tests.support.storms import SITES


def counts(run, folder, **clock):
    simulate(Scenario(SITES[:2], datetime(2003, 10, 29, 23, 30), 1, 30, receivers=2, faulty=False, **clock), folder)
    store = run(folder / "rinex").store
    quality = store.table("quality").filter(regex="^(samples|dropped|lost)_")
    # The screens are left out: a file's rounding to a thousandth of a cycle can tip a fit over their limits.
    tables = store.table("bounds").query("model in ('hold', 'linear')"), store.table("decorrelation")
    return [
        table["samples"].tolist() if "model" in table else table["samples"].sum() for table in tables
    ], quality.to_numpy().tolist()


@pytest.mark.parametrize("seed", range(4))
def test_shifting_a_receivers_clock_changes_no_count(run, tmp_path, seed):
    rng = np.random.default_rng(seed)
    shift = {"clock_offset_ms": rng.uniform(-450, (450, 4000)[seed % 2]), "clock_drift_ppm": rng.uniform(-10, 10)}
    affected = rng.choice(["AAA1", "AAA2", "BBB1", "BBB2"], 1 + seed, replace=False).tolist()
    shifted = counts(run, tmp_path / "shifted", seed=seed, affected=affected, **shift)
    assert shifted == counts(run, tmp_path / "control", seed=seed)


def test_restarts_at_other_fractions_of_a_second_cost_no_sample(run, tmp_path):
    simulate(Scenario(SITES[:2], datetime(2003, 10, 29, 12), 2, 30, receivers=1, restarts=3), tmp_path)
    store = run(tmp_path / "rinex").store
    truth, tallies = store.table("truth"), store.product("decorrelation").attrs["tallies"]
    assert (store.table("quality")["dropped_stray_time"].sum(), set(truth["time"].dt.second)) == (0, {0, 30})
    assert tallies["samples_used"] + tallies["samples_with_poor_level"] == len(truth)
    assert store.product("prediction").attrs["tallies"]["anchors"] == len(truth)


@pytest.mark.parametrize("kind", ["L2 flagged", "L2 absent", "L2 absent, L5 held"])
def test_the_largest_rate_of_a_front_comes_through_losses_of_l2(run, tmp_path, kind):
    found = bridges.front(lambda inputs: run(inputs).store, tmp_path, kind)
    assert found["found, mm/s"] == pytest.approx(found["true, mm/s"], rel=0.02)


def test_a_front_that_breaks_every_carrier_marks_its_maxima_as_lower_limits_and_a_quiet_day_does_not(run, tmp_path):
    def summary(name, storm):
        loss = {"lock_loss_mm_s": 20, "lose_all_carriers": True, "front_height_m": 12, "front_width_km": 25}
        simulate(Scenario(SITES[:1], hours=3, interval_s=30, receivers=1, storm=storm, **loss), tmp_path / name)
        store = run(tmp_path / name / "rinex", only=["prediction", "rates", "screens", "worst"]).store
        history = History(store.url)
        marks = [
            store.table(table).query("samples > 0")["max_is_lower_limit"].iloc[0]
            for table in ("bounds", "rates", "screens")
        ]
        marks += [store.table("worst")["is_lower_limit"].iloc[0]]
        marks += [store.table("bounds", by="station")["max_is_lower_limit"].iloc[0]]
        lines = cautions(Selection.of_event(history, history.head(), None))
        return set(marks), len(store.table("unseen")) > 0, any("steep change" in line for line in lines)

    assert summary("storm", 1) == ({True}, True, True)
    assert summary("quiet", 0) == ({False}, False, False)


def test_each_maximum_has_the_verdict_of_its_worst_case_and_votes_are_a_stratum(full_run):
    store = full_run.store
    bounds, first = store.table("bounds"), store.table("worst").query("rank == 1")
    assert bounds["max_verdict"].tolist() == first["verdict"].tolist()
    assert store.table("rates")["max_verdict"].iloc[-1] == bounds["max_verdict"].iloc[0] == "corroborated"
    by_votes = store.table("bounds", by="votes").query("model == 'hold' and horizon_s == 30")
    assert {"2", "3"} <= set(by_votes["stratum"])
    assert (by_votes["samples"].sum(), "" in set(by_votes["max_verdict"])) == (bounds["samples"].iloc[0], False)
    assert store.table("rejected")["receiver"].iloc[0] == "AAA3"


def test_the_summary_names_a_receiver_that_loses_over_one_per_cent(storm_run):
    history = History(storm_run.store.url)
    lines = [line for line in cautions(Selection.of_event(history, history.head(), None)) if "samples lost" in line]
    assert len(lines) == 1
    assert lines[0].startswith("samples lost, mostly where it was outvoted: AAA3 ")
