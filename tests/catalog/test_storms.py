import io
from datetime import date, timedelta

import pandas as pd
import pytest

from iono_pipeline.pipeline.requests import open_catalog
from iono_pipeline.store.days import read_day
from iono_pipeline.store.history import History
from tests.support.rinex import dst_line, kp_line
from tests.support.storms import files

DAYS = [date(2003, 10, 1) + timedelta(days) for days in range(31)]
# Made-up values, by day and hour, placed on either side of each limit.
DST = {(3, 5): -50, (6, 0): -51, (6, 23): -60, (10, 0): -70, (11, 0): -80, (20, 3): -275, (24, 3): -300, (29, 22): -276}
KP = {(15, 0): 5, (17, 0): 4.667, (20, 3): 9, (24, 3): 7.333, (29, 6): 7.667}


@pytest.fixture
def indices(tmp_path):
    (tmp_path / "a").write_text(
        "".join(dst_line(day, [DST.get((day.day, h), -5) for h in range(24)]) for day in DAYS if day.day != 13)
    )
    (tmp_path / "b").write_text(
        "".join(kp_line(day, [KP.get((day.day, h), 1) for h in range(0, 24, 3)]) for day in DAYS)
    )
    return tmp_path / "a", tmp_path / "b"


def listed(outcome):
    return pd.read_csv(io.StringIO(outcome.out))


def test_storms_follow_the_rule_and_gaps_are_reported(iono, indices):
    outcome = iono("storms", *indices, "--csv")
    table = listed(outcome)
    assert list(table)[:5] == ["name", "start", "end", "min_dst_nt", "max_kp"]
    assert [int(name[-2:]) for name in table["name"]] == [6, 10, 11, 15, 20, 24, 29]
    assert list(table.iloc[-1, 1:]) == [
        "2003-10-29T06:00:00",
        "2003-10-29T22:00:00",
        -276,
        7.667,
        True,
        150,
        "2003-10-28",
    ]
    assert outcome.err == "gap: no Dst from 2003-10-13 00:00 to 2003-10-14 00:00\n"


def test_extreme_storms_need_both_indices_and_dates_limit_the_list(iono, indices):
    assert list(listed(iono("storms", *indices, "--csv", "--extreme"))["name"]) == ["storm-2003-10-29"]
    assert "2 storms may be extreme" in iono("storms", indices[0], "--extreme").err
    assert "<NA>" not in iono("storms", indices[0]).out
    assert len(listed(iono("storms", *indices, "--csv", "--start", "2003-10-11", "--end", "2003-10-20"))) == 3
    assert "no Kp from 2005-01-01" in iono("storms", *indices, "--start", "2005-01-01", "--end", "2005-02-01").err


def test_storms_become_catalog_events_and_a_plot(iono, indices, tmp_path):
    call = ("storms", *indices, "--extreme", "--events", tmp_path / "storms.yaml", "--plot", tmp_path / "cycle.png")
    assert iono(*call).status == 0
    events = open_catalog(tmp_path / "storms.yaml").events
    storm = events["storm-2003-10-29"]
    assert (storm.min_dst_nt, storm.max_kp, storm.flux_sfu, events[storm.quiet].kind) == (-276, 7.667, 150, "quiet")
    assert (tmp_path / "cycle.png").read_bytes()[1:4] == b"PNG"
    assert iono(*call).status == 2


def test_index_files_among_the_inputs_describe_the_days(run, storm, indices):
    history = History(run([*indices, *files(storm, "BBB1", "BRDC")]).store.url)
    days = [read_day(history.units, unit) for unit in history.head().everything.days.values()]
    assert [(day.kind, day.max_kp, day.min_dst_nt) for day in days] == [("storm", 7.667, -276), ("quiet", 1, -5)]
