"""Stores on S3 services, and under policies, that differ from AWS's defaults."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import iono_pipeline
from iono_pipeline.errors import StoreError, UsageError
from iono_pipeline.store.history import History
from iono_pipeline.store.leases import CLEAN, RUN, holders
from iono_pipeline.store.manifest import Commit
from iono_pipeline.store.objects import Objects
from tests.support.quirky_s3 import BUCKET, quirky_s3
from tests.support.storms import files, same_tables

STORE = f"s3://{BUCKET}/store"
DENIALS = ["deny each", "deny all"]


@pytest.fixture
def service(monkeypatch):
    with quirky_s3() as (service, endpoint):
        monkeypatch.setenv("IONO_STORE_ENDPOINT_URL", endpoint)
        yield service


@pytest.fixture(scope="module")
def small_run(storm):
    """One receiver-day, in this process."""

    def run(out=STORE, event="first", receiver="AAA1", **options):
        inputs = [files(storm, receiver)[0], files(storm, "BRDC")[0]]
        return iono_pipeline.run(inputs, out, event=event, only=["prediction"], **options)

    return run


@pytest.fixture(scope="module")
def local(small_run, tmp_path_factory):
    small_run(folder := tmp_path_factory.mktemp("store"))
    return folder


def has_the_tables_of(local):
    same_tables(iono_pipeline.open_store(STORE), iono_pipeline.open_store(local), ["truth", "bounds"])


def test_the_loser_of_a_race_commits_on_top_though_the_412_names_no_condition(service, small_run):
    rivals = ["second"]

    def let_a_rival_win(method, key):
        if method == "PUT" and "/commits/" in key and rivals:
            small_run(event=rivals.pop(), receiver="BBB1")

    service.before = let_a_rival_win
    store = small_run().store
    assert store.events == ["first", "second"]
    assert set(store.table("truth")["station"]) == {"AAA1", "BBB1"}


@pytest.mark.parametrize("conditions", ["ignore", "refuse", "race"])
def test_one_of_several_writers_gets_a_commit_whatever_becomes_of_the_condition(service, conditions):
    History(STORE, create=True)
    service.conditions, start = conditions, threading.Barrier(3)

    def commit(run):
        history = History(STORE)
        start.wait()
        return history.try_commit(Commit(number=1, run=run))

    with ThreadPoolExecutor(3) as pool:
        won = dict(zip("abc", pool.map(commit, "abc"), strict=True))
    assert [run for run in won if won[run]] == [History(STORE).head().run]
    assert sorted(service.objects) == ["store/commits/000000001.json", "store/zarr.json"]


@pytest.mark.parametrize(("conditions", "words"), [("ignore", "ignores"), ("refuse", "does not implement")])
def test_a_run_warns_of_conditions_that_do_not_hold(service, small_run, local, capfd, conditions, words):
    service.conditions = conditions
    small_run(progress=True)
    assert f"{words} If-None-Match" in capfd.readouterr().err
    has_the_tables_of(local)


def test_a_run_that_changes_nothing_writes_only_its_lease(service, small_run, local):
    service.upload(local, "store")
    small_run()
    before = dict(service.objects)
    service.requests.clear()
    small_run()
    assert [key.split("/")[1] for method, key in service.requests if method == "PUT"] == ["leases"]
    assert service.objects == before


@pytest.mark.parametrize("deletes", DENIALS)
def test_clean_says_that_it_may_not_delete_and_leaves_no_live_lease(service, iono, small_run, local, deletes):
    service.upload(local, "store")
    service.deletes = deletes
    service.objects[f"store/truth/{'0' * 32}/time/c.0"] = b"left by a killed run"
    small_run()
    for options in ([], ["--caches"]):
        outcome = iono("clean", STORE, *options)
        assert (outcome.status, outcome.out) == (1, "")
        assert "objects stay; cleaning needs the right s3:DeleteObject" in outcome.err
    assert holders(Objects(STORE), RUN)[0] == holders(Objects(STORE), CLEAN)[0] == []
    assert not service.objects["store/caches-dropped"]
    service.deletes = "allow"
    assert "Removed" in iono("clean", STORE).out
    assert not [key for key in service.objects if "/leases/" in key]


@pytest.mark.parametrize(
    ("deletes", "victim"),
    [("deny each", "sigma_m/c.0"), ("deny all", "/receivers/"), ("deny each", "/commits/")],
)
def test_a_rerun_mends_what_verify_found_though_deletes_are_denied(service, iono, small_run, local, deletes, victim):
    service.upload(local, "store")
    service.deletes = deletes
    key = next(key for key in service.objects if victim in key)
    service.objects[key] = service.objects[key][:-2] + b"x\n"
    assert "to rebuild it, run again" in iono("verify", STORE).err
    assert iono("status", STORE).status == 0
    small_run()
    assert iono("verify", STORE).status == 0
    has_the_tables_of(local)


def test_verify_says_when_it_could_not_withdraw_the_damage(service, iono, local):
    service.upload(local, "store")
    service.objects[next(key for key in service.objects if "sigma_m/c.0" in key)] = b"other"
    service.before = lambda method, _: method in ("PUT", "DELETE")
    outcome = iono("verify", STORE)
    assert (outcome.status, "verify it again with the right to write" in outcome.err) == (1, True)


def test_a_folder_made_in_the_console_is_empty(service, iono, small_run):
    service.objects |= {"store/": b"", "taken/": b"", "taken/taken": b"notes"}
    assert small_run().samples
    assert "Removed 0 objects" in iono("clean", STORE).out
    with pytest.raises(UsageError, match="holds other files"):
        History(f"s3://{BUCKET}/taken", create=True)


def test_a_403_for_an_absent_key_means_absent_and_costs_no_listing_for_each_unit(service, small_run, local):
    service.denies_absent_keys = True
    small_run()
    assert not [key for method, key in service.requests if method == "LIST" and key.endswith(".pack")]
    has_the_tables_of(local)


def test_a_403_for_a_key_that_exists_is_no_damage(service, iono, local):
    service.upload(local, "store")
    before = dict(service.objects)
    service.denies_absent_keys = True
    service.before = lambda method, key: method == "GET" and "/truth/" in key
    outcome = iono("verify", STORE)
    assert (outcome.status, "cannot read the store" in outcome.err, service.objects) == (1, True, before)


def test_a_policy_without_listings_is_named(service):
    service.denies_absent_keys = True
    service.before = lambda method, _: method == "LIST"
    with pytest.raises(StoreError, match="s3:ListBucket"):
        History(STORE, create=True)
