"""The store and the catalogs of a kept release open whole."""

import html
import re
from urllib.parse import urlencode

import pandas as pd
import pytest
import yaml

import iono_pipeline
from iono_pipeline.analyses.core.chapter import FAMILIES
from iono_pipeline.pipeline.requests import open_catalog, settings_for
from iono_pipeline.products.selection import Selection
from iono_pipeline.report.chapters import pooled_subjects
from iono_pipeline.report.files import all_charts
from iono_pipeline.report.page import render_report
from iono_pipeline.store import upkeep
from iono_pipeline.store.history import History
from tests.release.public_names import EVENT, broken, browser, results
from tests.support.storms import files, text


def assert_same_tables(kept, store_folder, view):
    """Today's tables may have further columns."""
    store, paths = iono_pipeline.open_store(store_folder), sorted((kept / "tables" / view).iterdir())
    assert len(paths) > 10
    for path in paths:
        by = view.removeprefix("by-") if view.startswith("by-") else None
        found, expected = store.table(path.stem, None if view == "all" else EVENT, by=by), pd.read_parquet(path)
        pd.testing.assert_frame_equal(found[list(expected)], expected, check_dtype=False, rtol=1e-9, obj=path.stem)


@pytest.mark.parametrize("view", ["event", "all", "by-station", "by-elevation", "by-activity"])
def test_it_gives_the_same_tables(kept, view):
    assert_same_tables(kept, kept / "store", view)


def test_it_gives_every_product_stratum_and_answer_of_the_api(kept, released_names, rinex):
    assert broken(released_names["results"], results(kept / "store", rinex)) == []


def test_its_settings_and_exclusions_export_as_the_catalog_that_made_it(iono, kept, tmp_path):
    assert iono("export", kept / "store", "settings", "--event", EVENT, "--out", tmp_path / "mine.yaml").status == 0
    exported, original = open_catalog(tmp_path / "mine.yaml"), open_catalog(kept / "catalog.yaml")
    assert settings_for(exported, None) == settings_for(original, None, original.events[EVENT].network)


def test_it_verifies_and_has_a_status(iono, store_copy):
    assert iono("verify", store_copy).status == 0
    status = iono("status", store_copy)
    assert (status.status, EVENT in status.out) == (0, True)


def test_every_figure_that_its_report_had_is_drawn_or_can_still_be_downloaded(kept):
    history = History(kept / "store")
    selection = Selection.of_event(history, history.head(), EVENT)
    before, now = (
        set(re.findall(r'<figure[^>]* id="([^"]+)"', page))
        for page in ((kept / "store" / "report.html").read_text("utf-8"), render_report(selection))
    )
    assert len(before) > 20
    assert now == {chart.name for chart in all_charts(selection)}
    assert len(before & now) > 20
    charts = {
        chart.name: (chapter.family, chart)
        for chapter, subject in pooled_subjects(selection)
        for chart in chapter.downloads(subject)
    }
    assert [name for name in before if not len(charts[name][1].table())] == []
    client = browser(kept / "store")
    for family, name in {charts[name][0]: name for name in sorted(before - now)}.items():
        assert client.get(f"/analyses/{family}", params={"event": EVENT, "data": name}).text.startswith("series,")


@pytest.mark.parametrize("query", [{}, {"event": EVENT}, {"event": EVENT, "stratum": "station:AAA1"}], ids=urlencode)
def test_its_dashboard_pages_and_the_tracks_and_station_days_that_they_link_to_are_served(kept, query):
    client, followed = browser(kept / "store"), 0
    for path in ("/", "/runs", "/reprocess", "/report.html", *(f"/analyses/{family}" for family in FAMILIES)):
        page = client.get(path, params=query)
        assert page.status_code == 200, path
        links = sorted(set(re.findall(r'href="(/(?:track|station-day)\?[^"]*)"', page.text)))
        for link in links[:: 1 + len(links) // 3]:
            assert client.get(html.unescape(link)).status_code == 200, link
            followed += 1
    assert followed > 5


def test_the_track_of_a_worst_case_shows_its_error_its_verdict_and_each_receiver(kept):
    worst = pd.read_parquet(kept / "tables" / "event" / "worst.parquet").query("station == 'AAA1'").iloc[0]
    query = {"at": worst.time, **worst[["station", "satellite", "horizon_s", "model"]]}
    page = browser(kept / "store").get("/track", params=query).text
    for part in (f"Error {worst.error_m:.3f} m", f">{worst.verdict}<", worst.source, "AAA2", "AAA3", 'id="witnesses"'):
        assert part in page


def test_it_takes_a_new_event_and_the_global_product_has_both(run, storm, kept, store_copy):
    """The new event adds a station to the old one's day, and has two of its stations on the next day."""
    inputs = [*files(storm, "BRDC"), *(path for path in files(storm, "AAA", "BBB1") if "2003303" in path.name)]
    (new_station := store_copy.with_name("FFF1.rnx")).write_bytes(
        text(files(storm, "CCC1")[0]).replace(b"CCC1", b"FFF1")
    )
    store = run([*inputs, new_station], store_copy, event="new", only=["all"], catalog=kept / "catalog.yaml").store
    assert store.events == [EVENT, "new"]

    old, new, both = (store.table("bounds", event).set_index(["model", "horizon_s"]) for event in (EVENT, "new", None))
    assert (new["samples"] > 0).all()
    assert both["samples"].tolist() == (old["samples"] + new["samples"]).tolist()
    assert both["max_m"].tolist() == pd.concat([old["max_m"], new["max_m"]], axis=1).max(axis=1).tolist()
    for path in (kept / "tables" / "all").iterdir():
        assert set(pd.read_parquet(path)) <= set(store.table(path.stem)), path.stem
    assert len(store.table("truth")) == store.truth()["slant_delay_m"].compute().size
    assert {"EEE1", "FFF1"} < set(store.table("worst")["station"]) | set(store.table("rates")["station"])
    client = browser(store_copy)
    for path in ("/", "/report.html", *(f"/analyses/{family}" for family in FAMILIES)):
        assert client.get(path).status_code == 200, path

    upkeep.clean(History(store_copy), keep=0, dry_run=False)
    assert upkeep.verify(History(store_copy)).problems == []
    assert_same_tables(kept, store_copy, "event")


@pytest.mark.parametrize("name", ["catalog.yaml", "shipped.yaml"])
def test_its_catalogs_open_with_every_entry(kept, name):
    written, catalog = yaml.safe_load((kept / name).read_text()), open_catalog(kept / name)
    for kind in ("archives", "networks", "events"):
        assert set(written[kind]) <= set(getattr(catalog, kind))
    assert [one.reason for one in catalog.exclusions] == [one["reason"] for one in written.get("exclusions", [])]
    parse = iono_pipeline.Settings.model_validate
    assert parse(catalog.settings) == parse(written.get("settings", {}))
