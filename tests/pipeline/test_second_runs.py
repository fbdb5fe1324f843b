"""A second run names what it drops of a user's work, or carries it on."""

import shutil
from datetime import date
from pathlib import Path

import pytest
import yaml

import iono_pipeline
from iono_pipeline.flows import jobs, tasks
from iono_pipeline.pipeline import run as run_module
from iono_pipeline.pipeline.engine.executor import Executor
from iono_pipeline.pipeline.engine.progress import Progress
from iono_pipeline.pipeline.requests import open_catalog, settings_for
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.store.history import History
from tests.support.archive import noaa_layout, write_catalog, write_tree
from tests.support.cubes import write_delays
from tests.support.storms import files

SLOPE = "prediction.max_slope_mm_s"
EXCLUSION = {"station": "AAA1", "start": "2003-10-29T22:10:00", "end": "2003-10-29T22:20:00", "reason": "antenna: no"}
FEW = ["--only", "prediction"]


@pytest.fixture(scope="module")
def inputs(storm):
    return [files(storm, "AAA1")[0], files(storm, "BRDC")[0]]


@pytest.fixture(scope="module")
def first_store(inputs, tmp_path_factory):
    """With settings of two stages, an exclusion, a reference, and a product that later runs do not ask for."""
    folder = tmp_path_factory.mktemp("first")
    (folder / "catalog.yaml").write_text("references: {rate_max: {value: 100, source: our requirement}}")
    settings = {SLOPE: 2, "voting.stations": {"AAA1": "AAA1"}, "exclusions.intervals": [EXCLUSION]}
    options = {"event": "mine", "catalog": folder / "catalog.yaml", "only": ["prediction", "worst"]}
    iono_pipeline.run(inputs, folder / "store", settings=settings, **options)
    return folder / "store"


@pytest.fixture
def store(first_store, tmp_path):
    return Path(shutil.copytree(first_store, tmp_path / "store"))


def manifest(store, event="mine"):
    return History(store).standing(event)[1]


@pytest.mark.parametrize("dry_run", [[], ["--dry-run"]], ids=["run", "dry run"])
def test_a_plain_second_run_names_all_that_it_drops(iono, inputs, store, dry_run):
    before = History(store).head()
    told = iono("run", *inputs, "--out", store, "--event", "mine", *FEW, *dry_run).err
    for words in (
        f"{SLOPE}=2.0 (now ",
        "voting.stations.AAA1=AAA1",
        "AAA1 from 2003-10-29T22:10:00 to 2003-10-29T22:20:00 (antenna: no)",
        "rate_max=100 (our requirement)",
        "products of mine: worst",
        "--carry-on",
    ):
        assert told.count(words) == 1, told
    assert (History(store).head() == before) == bool(dry_run)


def test_a_setting_that_is_given_anew_is_no_loss_and_python_gets_the_warnings(inputs, store):
    dropped = iono_pipeline.run(inputs, store, event="mine", only=["prediction"], settings={SLOPE: 3}).dropped
    assert ("antenna" in str(dropped), SLOPE in str(dropped)) == (True, False)


def test_carrying_on_with_nothing_new_changes_nothing(iono, inputs, store):
    before = History(store).head()
    outcome = iono("run", *inputs, "--out", store, "--event", "mine", *FEW, "--carry-on")
    assert (outcome.status, "Warning" in outcome.err, History(store).head()) == (0, False, before)


def test_carrying_on_from_a_damaged_record_is_refused(inputs, store):
    next(store.glob("runs/*")).write_text("{}")
    with pytest.raises(iono_pipeline.IonoError, match="nothing to carry on"):
        iono_pipeline.run(inputs, store, event="mine", carry_on=True)


def test_carrying_on_adds_files_settings_and_exclusions_to_the_earlier_ones(iono, inputs, storm, store, tmp_path):
    further = EXCLUSION | {"station": "BBB1", "reason": "further"}
    catalog = {"exclusions": [further], "settings": {"prediction": {"max_slope_mm_s": 5}}}
    (tmp_path / "catalog.yaml").write_text(yaml.safe_dump(catalog))
    options = "--out", store, "--event", "mine", *FEW, "--catalog", tmp_path / "catalog.yaml", "--carry-on"
    told = iono("run", *inputs, files(storm, "BBB1")[0], *options, "--set", "voting.stations.BBB1=BBB1").err
    assert ("Warning" in told, f"{SLOPE} stays 2.0, though the catalog has 5.0" in told) == (False, True)
    now = manifest(store)
    assert (now.view.stations, list(now.view.products)) == (["AAA1", "BBB1"], ["prediction", "worst"])
    assert now.settings["prediction"]["max_slope_mm_s"] == 2
    assert now.settings["voting"]["stations"] == {"AAA1": "AAA1", "BBB1": "BBB1"}
    assert {interval["reason"] for interval in now.view.exclusions} == {"antenna: no", "further"}
    assert now.references.of_catalog["rate_max"].value == 100


def test_a_product_that_was_kept_unasked_carries_its_own_settings_on(inputs, tmp_path):
    iono_pipeline.run(inputs, tmp_path, event="mine", only=["prediction"], settings={SLOPE: 2})
    assert iono_pipeline.run(inputs, tmp_path, event="mine", only=["truth"]).dropped == ()
    assert iono_pipeline.run(inputs, tmp_path, event="mine", only=["prediction"], carry_on=True).built == {}


def test_a_product_that_is_dropped_unasked_has_its_settings_named_too(inputs, store):
    dropped = iono_pipeline.run(inputs, store, event="mine", only=["truth"]).dropped
    assert [line for line in dropped if f"settings of mine: {SLOPE}=2.0" in line]


def test_another_event_names_or_carries_on_the_settings_of_the_global_product(storm, store):
    other = [files(storm, "BBB1")[0], files(storm, "BRDC")[0]]
    carried = iono_pipeline.run(other, store, event="other", only=["prediction"], carry_on=True)
    assert (carried.dropped, manifest(store, "other").settings["prediction"]["max_slope_mm_s"]) == ((), 2)
    (warning,) = iono_pipeline.run(other, store, event="third", only=["prediction"]).dropped
    assert f"of all events together: {SLOPE}=2.0" in warning


def test_an_opt_in_product_is_named_when_new_samples_drop_it(run, full_run, storm, tmp_path):
    store = shutil.copytree(full_run.store.url, tmp_path / "store")
    dropped = run(files(storm, "AAA", "BRDC"), store, event="storm", only=["truth"]).dropped
    assert [line for line in dropped if "products of storm" in line and "threats" in line and "injection" in line]
    assert [line for line in dropped if "products of all events together" in line and "threats" in line]


def test_the_exported_catalog_gives_the_event_again(iono, inputs, store, tmp_path):
    before, catalog = History(store).head(), tmp_path / "mine.yaml"
    assert iono("export", store, "settings", "--out", catalog).status == 0
    assert iono("export", store, "settings", "--event", "mine").out == catalog.read_text()
    assert yaml.safe_load(catalog.read_text())["exclusions"] == [EXCLUSION]
    assert settings_for(open_catalog(catalog), None) == Settings.model_validate(manifest(store).settings)
    again = iono_pipeline.run(inputs, store, event="mine", catalog=catalog, only=["prediction", "worst"])
    assert (again.dropped, History(store).head()) == ((), before)


def test_the_exported_catalog_says_how_to_ask_for_opt_in_products(iono, full_run, tmp_path):
    assert iono("export", full_run.store.url, "settings", "--out", tmp_path / "all.yaml").status == 0
    assert "--only default,threats," in (tmp_path / "all.yaml").read_text()
    assert open_catalog(tmp_path / "all.yaml") == open_catalog(None)


def test_a_flow_that_extends_an_event_carries_on_too(storm, tmp_path, monkeypatch):
    monkeypatch.setattr(tasks, "read_day", lambda day, fetch: fetch())  # without Prefect's server
    write_tree(tmp_path / "archive", noaa_layout(storm))
    networks = {"one": {"archives": "copy", "stations": ["AAA1"]}}
    catalog = write_catalog(tmp_path / "catalog.yaml", tmp_path / "archive", networks=networks)
    session = tasks.Session(str(tmp_path / "store"), str(catalog), None, ["truth"], carry_on=True)
    for day, changes in ((29, {SLOPE: 2, "exclusions.intervals": [EXCLUSION]}), (30, None)):
        (job,) = jobs.backfill_jobs(session.catalog, [], "one", date(2003, 10, day), None, None, changes)
        with Executor(session.history.units, None, Progress(print), small=True) as executor:
            run_module.run_event(session.history, executor, tasks.gather(session, executor, job)(), session.only)
    now = manifest(tmp_path / "store", "one")
    assert (len(now.view.days), len(now.view.exclusions), now.settings["prediction"]["max_slope_mm_s"]) == (2, 1, 2)


def folder_of(parent, station="AMC2", level_m=3.0):
    """Each has a file of the same name and size, and one that all share."""
    parent.mkdir(parents=True, exist_ok=True)
    write_delays(parent / "rinex", station, "2003-10-30 17:00", level_m=level_m)
    (parent / "rinex" / "notes.txt").write_text("the same everywhere")
    return parent / "rinex"


@pytest.fixture
def event_of(tmp_path):
    return lambda folder: iono_pipeline.run(folder, tmp_path / "store", only=["truth"]).event


def test_folders_that_share_a_last_name_are_different_events(iono, event_of, tmp_path):
    folders = [folder_of(tmp_path / parent, level_m=3.0 + place) for place, parent in enumerate(["a", "b", "old/b"])]
    assert event_of(folders[0]) == "rinex"
    assert "these become the event rinex+b" in iono("run", folders[1], "-o", tmp_path / "store", "--only", "truth").err
    assert [event_of(folder) for folder in folders] == ["rinex", "rinex+b", "rinex+b+2"]
    assert event_of(f"{folders[1]}/*.csv") == "rinex+b"
    assert "choose one with --event" in iono("export", tmp_path / "store", "settings").err
    shutil.rmtree(folders[0])
    assert event_of(folder_of(tmp_path / "c", level_m=8.0)) == "rinex+c"


def test_a_folder_is_not_the_event_that_only_borrowed_a_file_from_it(event_of, tmp_path):
    first, second = folder_of(tmp_path / "a"), folder_of(tmp_path / "b", level_m=4.0)
    assert event_of([first, second / "notes.txt"]) == "rinex"
    assert [event_of(second), event_of(first)] == ["rinex+b", "rinex"]


def test_an_event_whose_first_folder_holds_no_data_stays_one_as_its_namesake_grows(event_of, tmp_path):
    (orbits := tmp_path / "orbits" / "rinex").mkdir(parents=True)
    (orbits / "notes.txt").write_text("no data")
    assert event_of([orbits, folder_of(tmp_path / "a")]) == event_of([orbits, folder_of(tmp_path / "a", "BIL1")])


def test_a_folder_that_was_moved_stays_its_event_even_with_more_files(event_of, tmp_path):
    assert event_of(folder_of(tmp_path / "a")) == "rinex"
    assert event_of(folder_of(tmp_path / "b", level_m=4.0)) == "rinex+b"
    (tmp_path / "a").rename(tmp_path / "moved")
    (tmp_path / "b").rename(tmp_path / "grown")
    assert event_of(folder_of(tmp_path / "grown", "BIL1")) == "rinex+b"
    assert event_of(tmp_path / "moved" / "rinex") == "rinex"
    assert iono_pipeline.open_store(tmp_path / "store").events == ["rinex", "rinex+b"]


def test_a_copy_is_the_same_event_unless_it_differs_from_an_original_that_is_still_there(event_of, tmp_path):
    assert event_of(folder_of(tmp_path / "a")) == event_of(folder_of(tmp_path / "copy")) == "rinex"
    folder_of(tmp_path / "more")
    assert event_of(folder_of(tmp_path / "more", "BIL1")) == "rinex+more"


def test_of_two_folders_that_start_at_once_the_later_takes_another_name(event_of, tmp_path, monkeypatch):
    commit_run = run_module.commit_run

    def after_a_rival(*arguments):
        monkeypatch.setattr(run_module, "commit_run", commit_run)
        assert event_of(folder_of(tmp_path / "a")) == "rinex"
        return commit_run(*arguments)

    monkeypatch.setattr(run_module, "commit_run", after_a_rival)
    assert event_of(folder_of(tmp_path / "b", level_m=4.0)) == "rinex+b"
