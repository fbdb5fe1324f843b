import pytest

from tests.support.cubes import write_delays


@pytest.mark.parametrize(
    ("options", "name", "start", "said"),
    [
        (["--station", "bbb1", "--tecu"], "one.png", b"\x89PNG", "Vertical TEC at BBB1 (simulated)"),
        (["--event", "storm"], "all.PDF", b"%PDF", "Vertical delay by latitude and time (simulated)"),
    ],
)
def test_it_writes_the_picture_with_its_event_and_dates(iono, storm_run, tmp_path, options, name, start, said):
    outcome = iono("plot", storm_run.store.url, "--out", tmp_path / name, *options)
    assert (outcome.status, (tmp_path / name).read_bytes()[:4]) == (0, start)
    assert f"{said}: storm, 2003-10-29 to 2003-10-30" in outcome.out


@pytest.mark.parametrize(
    ("options", "name", "message"),
    [
        ("--station NONE", "x.png", "no station NONE; the stations are AAA1, BBB1, CCC1"),
        ("", "x.jpg", "x.jpg must end in .png or .pdf"),
        ("--start 2004", "x.png", "no day in that time; the data run from 2003-10-29 to 2003-10-30"),
        ("--start 2003-10-30T12:00", "x.png", "no sample in that time"),
        ("--station AAA1 --end 2003-10-29T12:00", "x.png", "AAA1 has no sample in that time"),
        ("--start 2003-10-30 --end 2003-10-29", "x.png", "is before the start"),
        ("--start yesterday", "x.png", "'yesterday' is not a"),
        ("--event strom", "x.png", "it has storm"),
    ],
)
def test_a_mistake_is_explained_and_writes_nothing(iono, storm_run, tmp_path, options, name, message):
    outcome = iono("plot", storm_run.store.url, "--out", tmp_path / name, *options.split())
    assert (outcome.status, list(tmp_path.iterdir())) == (2, [])
    assert message in outcome.err


def test_a_range_within_one_window_of_five_minutes_draws_that_window(iono, storm_run, tmp_path):
    times = ["--start", "2003-10-29T23:31", "--end", "2003-10-29T23:33"]
    assert iono("plot", storm_run.store.url, "--out", tmp_path / "x.png", *times).status == 0


def test_delays_without_pierce_points_give_a_station_and_say_why_there_is_no_network(iono, run, tmp_path):
    write_delays(tmp_path / "inputs", "AMC2", "2003-10-30 17:50:00")
    store, out = run(tmp_path / "inputs", only=["truth"]).store.url, tmp_path / "x.png"
    assert "With --station" in iono("plot", store, "--out", out).err
    assert iono("plot", store, "--out", out, "--station", "AMC2").status == 0


def test_days_far_apart_are_all_drawn_with_advice_to_choose_some(iono, run, tmp_path):
    for start in ("2003-10-30 17:50:00", "2003-11-20 12:00:00"):
        write_delays(tmp_path / "inputs", "AMC2", start)
    store = run(tmp_path / "inputs", only=["truth"]).store.url
    said = iono("plot", store, "--out", tmp_path / "x.png", "--station", "AMC2").out
    assert "2003-10-30 to 2003-11-20" in said
    assert "Only 2 of these 22 days have data" in said
