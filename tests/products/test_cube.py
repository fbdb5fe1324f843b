"""`store.cube()` and `iono export STORE truth --out NAME.zarr`."""

import shutil
import threading
import warnings
from datetime import date, datetime
from functools import partial
from unittest import mock

import dask.array
import numpy as np
import pytest
import xarray as xr
import zarr
from zarr.storage import LocalStore

import iono_pipeline
from iono_pipeline.products.cube.destination import Destination
from iono_pipeline.products.cube.export import update_cube
from iono_pipeline.products.cube.survey import station_days
from iono_pipeline.store.history import History
from iono_pipeline.store.objects import Objects
from tests.support.cubes import assert_holds, write_delays
from tests.support.processes import free_port


@pytest.fixture
def export(iono, scheduler):
    def export(store, cube, *options):
        outcome = iono("export", store, "truth", "--out", cube, "--scheduler", scheduler, *options)
        assert outcome.status == 0, outcome.err
        return outcome.out

    return export


@pytest.fixture(scope="module")
def mixed(run, tmp_path_factory):
    """Five intervals, two stations off the usual seconds, two systems, and twenty years between two events."""
    folder = tmp_path_factory.mktemp("mixed")
    write_delays(folder / "old", "MMMM", "2003-10-29 23:50:00")
    write_delays(folder / "old", "ODDS", "2003-10-30 12:00:07", satellites=("G01",))
    write_delays(folder / "old", "SLOW", "2003-10-30 01:00:00", 300)
    write_delays(folder / "new", "FAST", "2023-05-01 23:56:40", 5, satellites=("G05", "E11"))
    write_delays(folder / "new", "MMMM", "2023-05-01 10:00:02", 20)
    write_delays(folder / "new", "HALF", "2023-05-01 00:00:00", 15, level_m=0)
    run(folder / "old", folder / "store", only=["truth"], event="old")
    return run(folder / "new", folder / "store", only=["truth"], event="new").store


def contents(cube):
    """The bytes of every object that a reader can meet."""
    files = (path for path in cube.rglob("*") if path.is_file() and path.relative_to(cube).parts[0] != "export")
    return {str(path.relative_to(cube)): path.read_bytes() for path in files}


def stamps(cube):
    return {str(path.relative_to(cube)): path.stat().st_mtime_ns for path in cube.rglob("*") if path.is_file()}


def in_this_process(_label, tasks):
    return ((station_day, task()) for station_day, task in tasks.items())


def update(store, cube):
    history, destination = History(store), Destination(cube)
    view = history.head().everything
    with destination.held(print):
        found = station_days(history.units, view, view.days, None)
        return update_cube(history.units, found, destination, in_this_process)


def test_the_export_opens_without_a_warning_and_equals_the_lazy_cube_and_the_table(storm_run, export, tmp_path):
    store, out = storm_run.store, tmp_path / "truth.zarr"
    assert "SIMULATED" in export(store.url, out)
    with warnings.catch_warnings(action="error"):
        cube, unconsolidated = xr.open_zarr(out).load(), xr.open_zarr(out, consolidated=False)
        sources = xr.open_zarr(out, group="sources").to_dataframe()
    assert_holds(cube, sources, store.table("truth"))
    xr.testing.assert_identical(cube, store.cube())
    assert unconsolidated.sizes == cube.sizes == {"station": 3, "time": 2 * 2880, "satellite": 32}
    assert (cube.attrs["simulated"], sources["simulated"].all()) == (1, True)
    assert (cube.time.attrs["time_scale"], cube["slant_delay_m"].attrs["units"]) == ("GPS", "m")
    assert float(cube["station_lat_deg"].sel(station="BBB1")) == pytest.approx(43, abs=0.01)


def test_mixed_intervals_and_phases_lose_and_invent_nothing(mixed, export, tmp_path):
    export(mixed.url, out := tmp_path / "truth.zarr")
    cube, table = xr.open_zarr(out), mixed.table("truth")
    assert len(table) == 440
    assert_holds(cube, xr.open_zarr(out, group="sources").to_dataframe(), table)
    assert_holds(mixed.cube(event="old"), mixed.cube_sources(event="old"), mixed.table("truth", "old"))
    epochs = cube.time.to_series().dt.strftime("%Y-%m-%d").value_counts(sort=False).to_dict()
    assert epochs == {"2003-10-29": 2880, "2003-10-30": 2 * 2880, "2023-05-01": (6 + 3) * 2880}
    assert (cube.attrs["simulated"], cube["slant_delay_m"].encoding["chunks"]) == (0, (1, 2880, 32 + 36))
    assert len(list((out / "slant_delay_m").glob("c.*"))) == 7


@pytest.mark.parametrize("exported", [False, True])
def test_xarray_selects_masks_groups_and_resamples_as_pandas_does(storm_run, tmp_path, exported):
    if exported:
        update(storm_run.store.url, tmp_path / "truth.zarr")
    cube = xr.open_zarr(tmp_path / "truth.zarr") if exported else storm_run.store.cube()
    assert isinstance(cube["slant_delay_m"].data, dask.array.Array)
    table = storm_run.store.table("truth").query("elevation_deg > 30")
    high = cube["vertical_delay_m"].where(cube["elevation_deg"] > 30)
    by_hour = table.groupby(table["time"].dt.hour)["vertical_delay_m"].mean()
    np.testing.assert_allclose(high.groupby("time.hour").mean(...).dropna("hour"), by_hour)
    by_station = table.groupby("station")["vertical_delay_m"].max()
    np.testing.assert_allclose(high.groupby("station").max(...), by_station)
    satellite = table.query("station == 'BBB1'")["satellite"].iloc[0]
    track = table[(table["station"] == "BBB1") & (table["satellite"] == satellite)].set_index("time")
    resampled = high.sel(station="BBB1", satellite=satellite).resample(time="1h").mean().dropna("time")
    np.testing.assert_allclose(resampled, track["vertical_delay_m"].resample("1h").mean().dropna())


@pytest.mark.parametrize(
    ("arguments", "stations", "samples"),
    [
        ({"stations": "mmmm"}, ["MMMM"], 160),
        ({"stations": ["SLOW", "FAST"]}, ["SLOW", "FAST"], 160),
        ({"end": "2003-10-29"}, ["MMMM"], 40),
        ({"start": date(2003, 10, 30), "end": "2003-10"}, ["MMMM", "ODDS", "SLOW"], 160),
        ({"stations": ["MMMM"], "start": "2003-10-29T23:59:30", "end": datetime(2003, 10, 30)}, ["MMMM"], 4),
        ({"start": np.datetime64("2004-01-01"), "end": "9999"}, ["FAST", "HALF", "MMMM"], 240),
    ],
)
def test_a_cube_can_be_limited(mixed, arguments, stations, samples):
    cube = mixed.cube(**arguments)
    assert (list(cube.station.values), int(cube["slant_delay_m"].count())) == (stations, samples)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"stations": ["MMMM", "NONE"]}, "no supertruth of NONE"),
        ({"start": "2010", "end": "2011"}, "no supertruth at that time"),
        ({"start": "2003-10-30", "end": "2003-10-29"}, "before the start"),
        ({"start": "2003-13-01"}, "not a GPS time"),
        ({"end": "2003-10-30T00:00+02:00"}, "without a time zone"),
        ({"event": "olt"}, "it has old"),
    ],
)
def test_a_mistaken_limit_is_named(mixed, arguments, message):
    with pytest.raises(iono_pipeline.IonoError, match=message):
        mixed.cube(**arguments)


def test_a_station_is_read_without_the_others(mixed, tmp_path):
    update(mixed.url, out := tmp_path / "truth.zarr")
    delays = xr.open_zarr(out)["slant_delay_m"].sel(station="MMMM", time="2003-10")
    with mock.patch.object(LocalStore, "get", autospec=True, side_effect=LocalStore.get) as get:
        assert np.isfinite(delays.values).sum() == 80
    assert sorted(call.args[1] for call in get.call_args_list) == [f"slant_delay_m/c.0.{i}.0" for i in range(3)]

    with mock.patch.object(Objects, "get_many", autospec=True, side_effect=Objects.get_many) as get_many:
        delays = mixed.cube()["slant_delay_m"].sel(station="SLOW")
        assert "slant_delay_m" not in str(get_many.call_args_list)
        get_many.reset_mock()
        delays.compute()
    assert len({name.split("/")[1] for call in get_many.call_args_list for name in call.args[1]}) == 1


def test_an_extended_cube_equals_a_fresh_one_and_only_what_changed_or_moved_is_written(run, tmp_path):
    inputs, store, cube = tmp_path / "inputs", tmp_path / "store", tmp_path / "truth.zarr"
    add = partial(write_delays, inputs)
    add("MMMM", "2003-10-29")
    changes = [  # each with the station-days that it has to write
        ("the first days", partial(add, "MMMM", "2003-10-30"), 2),
        ("a later day and new satellite", partial(add, "MMMM", "2003-11-05", satellites=("G17",)), 1),
        ("a new station, first by name", partial(add, "AAAA", "2003-11-05"), 1),
        ("a changed day", partial(add, "MMMM", "2003-10-30", level_m=9, satellites=("G02",)), 1),
        ("a faster station on the last day", partial(add, "FAST", "2003-11-05", 5), 3),
        ("a day in between", partial(add, "MMMM", "2003-11-01"), 4),
        ("a new system", partial(add, "MMMM", "2003-11-06", satellites=("R03",)), 7),
        ("a day and station gone", (inputs / "FAST-2003110500.csv").unlink, 3),
    ]
    for number, (change, make, written) in enumerate(changes):
        make()
        run(inputs, store, only=["truth"], event="all")
        before = stamps(cube)
        assert update(store, cube).written == written, change
        touched = {name for name, stamp in stamps(cube).items() if before.get(name) != stamp}
        assert len([name for name in touched if name.startswith("votes/c.")]) == written, change
        update(store, fresh := tmp_path / f"{number}.zarr")
        assert contents(cube) == contents(fresh), change
    before = stamps(cube)
    assert (update(store, cube).written, stamps(cube)) == (0, before)


def test_an_export_stopped_at_any_write_reads_as_before_or_not_at_all_and_is_finished(run, tmp_path):
    """Every later write fails too, as when the process is killed."""
    inputs, store, old, new = (tmp_path / name for name in ("inputs", "store", "old.zarr", "new.zarr"))
    write_delays(inputs, "MMMM", "2003-10-30")
    write_delays(inputs, "NNNN", "2003-10-30")
    shutil.copytree(run(inputs, store, only=["truth"], event="all").store.url, old_store := tmp_path / "old-store")
    update(store, old)
    write_delays(inputs, "NNNN", "2003-10-29")
    run(inputs, store, only=["truth"], event="all")
    update(store, new)

    def failing(action, allowed):
        def attempt(objects, names):
            if not objects.url.endswith("export"):  # a killed process's lease lapses by itself
                allowed.pop()
            action(objects, names)

        return attempt

    for writes in range(100):
        cube, allowed = shutil.copytree(old, tmp_path / f"{writes}.zarr"), [None] * writes
        put, remove = failing(Objects.put, allowed), failing(Objects.remove, allowed)
        try:
            with mock.patch.multiple(Objects, put=put, remove=remove):
                update(store, cube)
            break
        except IndexError:
            pass
        if contents(cube) != contents(old):
            for consolidated in (None, False):
                with pytest.raises(FileNotFoundError):
                    xr.open_zarr(cube, consolidated=consolidated)
        update(old_store, undone := shutil.copytree(cube, tmp_path / f"undone-{writes}.zarr"))
        update(store, cube)
        assert (contents(cube), contents(undone)) == (contents(new), contents(old)), writes
    assert 8 < writes < 99


def test_lost_and_cut_objects_are_written_again(mixed, tmp_path):
    update(mixed.url, cube := tmp_path / "truth.zarr")
    whole = contents(cube)
    (cube / "sigma_m/c.0.0.0").unlink()
    (cube / "votes/c.0.1.0").write_bytes(b"")
    (cube / "time/c.0").unlink()
    assert (update(mixed.url, cube).written, contents(cube)) == (2, whole)
    (cube / "export/record").write_bytes(b"rubbish")
    assert (update(mixed.url, cube).written, contents(cube)) == (7, whole)


def test_a_second_export_waits_for_the_first(mixed, tmp_path):
    cube, waiting, order = tmp_path / "truth.zarr", threading.Event(), []

    def second():
        with Destination(cube).held(lambda _: waiting.set()):
            order.append("second")

    with Destination(cube).held(print):
        (thread := threading.Thread(target=second)).start()
        assert waiting.wait(30)
        order.append("first")
    thread.join()
    assert order == ["first", "second"]


def test_what_is_not_our_cube_is_left_alone(mixed, iono, tmp_path):
    zarr.create_group(tmp_path / "theirs.zarr")
    (tmp_path / "file.zarr").write_text("mine")
    (tmp_path / "folder.zarr/export").mkdir(parents=True)
    (tmp_path / "folder.zarr/export/notes.txt").write_text("mine")
    shutil.copytree(mixed.url, tmp_path / "store.zarr")
    before = stamps(tmp_path)
    for name in ("theirs", "file", "folder", "store"):
        outcome = iono("export", mixed.url, "truth", "--out", tmp_path / f"{name}.zarr")
        assert (outcome.status, f"{name}.zarr" in outcome.err) == (2, True)
    assert stamps(tmp_path) == before


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("quality --out CUBE", "must end in .csv"),
        ("truth --out CUBE --by station", "has no strata"),
        ("truth --out CUBE --station NONE", "no supertruth of NONE"),
        ("truth --out CUBE --day 2001-01-01", "no supertruth at that time"),
        ("truth --out CUBE --workers 1 --scheduler x", "not both"),
        ("truth --workers 1", "only for a cube"),
    ],
)
def test_a_mistaken_export_writes_nothing(mixed, iono, tmp_path, call, message):
    outcome = iono("export", mixed.url, *call.replace("CUBE", str(tmp_path / "truth.zarr")).split())
    assert (outcome.status, message in outcome.err, list(tmp_path.iterdir())) == (2, True, [])


def test_a_scheduler_that_does_not_answer_leaves_the_cube_as_it_was(mixed, iono, export, tmp_path):
    export(mixed.url, cube := tmp_path / "truth.zarr", "--event", "old")
    before, nobody = contents(cube), f"tcp://127.0.0.1:{free_port()}"
    with mock.patch("distributed.Client", side_effect=OSError):  # spares the ten seconds' wait
        outcome = iono("export", mixed.url, "truth", "--out", cube, "--scheduler", nobody)
    assert (outcome.status, "no Dask scheduler" in outcome.err, contents(cube)) == (1, True, before)


def test_a_cube_can_be_widened_and_is_never_narrowed(mixed, iono, export, tmp_path):
    cube = tmp_path / "truth.zarr"
    assert "1 of 1 station-days" in export(mixed.url, cube, "--station", "mmmm", "--day", "2003-10-29")
    assert xr.open_zarr(cube).sizes == {"station": 1, "time": 2880, "satellite": 32}
    assert "of 3 station-days" in export(mixed.url, cube, "--station", "MMMM")
    before = contents(cube)
    for limits in ("--station SLOW", "--station MMMM --day 2003-10-30", "--event old"):
        outcome = iono("export", mixed.url, "truth", "--out", cube, *limits.split())
        assert (outcome.status, "holds station MMMM" in outcome.err, contents(cube)) == (2, True, before)


def test_a_cube_follows_its_store_when_that_moves_and_refuses_any_other(mixed, storm_run, iono, export, tmp_path):
    export(mixed.url, cube := tmp_path / "truth.zarr")
    before = stamps(cube)
    outcome = iono("export", storm_run.store.url, "truth", "--out", cube)
    assert (outcome.status, "cube of another store" in outcome.err) == (2, True)
    assert "0 of 7 station-days" in export(shutil.copytree(mixed.url, tmp_path / "moved"), cube)
    assert stamps(cube) == before


def test_a_task_that_fails_is_reported_and_the_next_export_finishes(mixed, iono, export, scheduler, tmp_path):
    export(mixed.url, cube := tmp_path / "truth.zarr", "--event", "old")
    (obstacle := cube / "votes/c.0.6.0").mkdir()
    outcome = iono("export", mixed.url, "truth", "--out", cube, "--scheduler", scheduler)
    assert (outcome.status, "cannot write" in outcome.err) == (1, True), outcome.err
    obstacle.rmdir()
    export(mixed.url, cube)
    update(mixed.url, fresh := tmp_path / "fresh.zarr")
    assert contents(cube) == contents(fresh)
