from datetime import datetime

import pytest

from iono_pipeline.catalog.storms import days_of_the_same_storms
from iono_pipeline.simulation.scenario import Scenario, simulate
from tests.support.storms import SITES


def test_a_threat_table_widens_the_give_of_another_event_and_is_not_judged_on_its_own_days(run, tmp_path):
    for name, month, storm in (("storm", 10, 2), ("quiet", 11, 0)):
        scenario = Scenario(SITES, datetime(2003, month, 20, 19), hours=3, interval_s=30, receivers=1, storm=storm)
        simulate(scenario, tmp_path / name)

    def made(event, only, **settings):
        settings = {f"grid.{key}": value for key, value in settings.items()}
        return run(tmp_path / event / "rinex", tmp_path / "store", only=only, event=event, settings=settings).store

    assert made("storm", ["threats"]).table("threats", "storm")["sigma_m"].max() > 0
    bare = made("quiet", ["validation"]).table("validation", "quiet")
    store = made("quiet", ["validation"], threats_from="storm")
    guarded = store.table("validation", "quiet")
    assert (guarded["mean_give_m"] > bare["mean_give_m"]).all()
    assert list(store.table("validation")["samples"]) == list(guarded["samples"])
    assert store.product("validation").attrs["tallies"]["samples_on_days_that_built_the_threat_table"] > 0

    next_day = Scenario(SITES, datetime(2003, 10, 21, 19), hours=1, interval_s=30, receivers=1, storm=2)
    simulate(next_day, tmp_path / "next")
    claims = made("next", ["validation"], threats_from="storm").table("threat-model", "next").set_index("quantity")
    assert claims.loc["grid_unbounded", "status"] == "insufficient data"
    assert "belongs to a storm that built the threat table" in claims.loc["grid_unbounded", "note"]


@pytest.mark.parametrize(
    ("kinds", "barred"),
    [("??????", [0, 1]), ("sssq?s", [0, 1, 2]), ("s?s??s", [0, 1, 2, 3]), ("sqssss", [0])],
)
def test_a_storm_runs_on_through_storm_days_and_one_unknown_day(kinds, barred):
    """The table is of day 0, and the days before mirror those after."""
    names = {"s": "storm", "q": "quiet", "?": "unknown"}
    found = days_of_the_same_storms([0], lambda day: names[kinds[abs(day)]])
    assert found == sorted({*barred, *(-day for day in barred)})
