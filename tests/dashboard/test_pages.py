import html
import io
import re
import shutil
import tarfile
from pathlib import Path

import pandas as pd
import pytest

from iono_pipeline.analyses.core.chapter import FAMILIES
from iono_pipeline.flows.api import PrefectApi
from tests.support.processes import free_port
from tests.support.storms import files, text

FAMILY_PAGES = [f"/analyses/{family}" for family in FAMILIES]


def links(page, pattern=""):
    return [html.unescape(link) for link in re.findall(rf'href="(/[^"]*{pattern}[^"]*)"', page.text)]


@pytest.mark.parametrize("path", ["/", *FAMILY_PAGES])
def test_each_page_says_simulated_and_its_downloads_and_tracks_answer(client, path):
    page = client.get(path, params={"event": "storm"})
    assert (page.status_code, "SIMULATED data" in page.text) == (200, True)
    assert len(links(page, "data=")) == page.text.count("<figure") > 0
    for link in [*links(page, "data=")[::3], *links(page, r"\.csv")]:
        assert list(pd.read_csv(io.BytesIO(client.get(link).content)))[-1] == "simulated", link
    for link in links(page, "track[?]station")[::40]:
        assert (client.get(link).status_code, "event=storm" in link) == (200, True), link


@pytest.mark.parametrize("path", FAMILY_PAGES)
@pytest.mark.parametrize(
    ("stratum", "words"),
    [
        ("station:BBB1", "station BBB1"),
        ("elevation:60-90", "elevation 60-90°"),
        ("activity:unknown", "geomagnetic activity unknown"),
        ("zone:0-20", "geomagnetic latitude 0-20°"),
    ],
)
def test_a_stratum_is_shown_or_said_to_be_missing(client, path, stratum, words):
    page = client.get(path, params={"stratum": stratum})
    assert page.status_code == 200
    assert f"({words}, simulated)" in page.text or re.search("not counted for|There is no ", page.text)


def test_a_figures_data_are_those_of_the_table_and_follow_the_stratum(client, full_run):
    data = pd.read_csv(io.BytesIO(client.get("/analyses/temporal?stratum=station:BBB1&data=prediction-hold").content))
    table = full_run.store.table("bounds", by="station").query("model == 'hold' and stratum == 'BBB1'")
    assert data.query("series == 'Largest'")["Slant prediction error (m)"].tolist() == table["max_m"].tolist()
    assert data["Samples"].sum() == table["samples"].sum()


def test_the_track_of_a_maximum_shows_its_error_each_receiver_the_votes_and_the_file(client, full_run):
    worst = full_run.store.table("worst").query("model == 'linear' and station == 'AAA1'").iloc[0]
    query = {"station": "aaa1", "at": worst.time, **worst[["satellite", "horizon_s", "model"]]}
    page = client.get("/track", params=query).text
    digest = full_run.store.table("files").query("file.str.endswith(@worst.source)")["sha256"].item()
    for part in (f"Error {worst.error_m:.3f} m", f">{worst.verdict}<", digest, 'id="votes"', 'id="witnesses"'):
        assert part in page
    data = pd.read_csv(io.BytesIO(client.get("/track", params=query | {"data": "receivers"}).content))
    lines = data.dropna().pivot(index="GPS time", columns="series", values="Slant delay (m)")
    wander_m = lines.sub(lines["Supertruth"], axis=0).std()
    assert wander_m["AAA3"] > 0.3 > 0.05 > wander_m[["AAA1", "AAA2"]].max()


def test_coverage_gives_the_reason_for_each_loss_and_text_from_files_stays_text(visit, run, storm, tmp_path):
    hostile = b"=<img src=x onerror=a()>/../"
    original = text(files(storm, "BBB1")[0])
    (tmp_path / "<b>named").write_bytes(original.replace(b"BBB1" + b" " * 56, hostile.ljust(60)))
    (tmp_path / "later").write_bytes(text(files(storm, "CCC1")[0]).replace(b"> 2003", b"> 2004"))
    (tmp_path / "<i>empty").touch()
    store = run([tmp_path, *files(storm, "AAA", "BRDC")], only=["default"]).store
    client = visit(store.url)
    cells = pd.DataFrame(client.get("/api/coverage").json()).set_index(["station", "day"])
    assert cells.loc[("CCC1", "2004-10-29"), "state"] == "failed"
    assert "brdc3030.04n" in cells.loc[("CCC1", "2004-10-29"), "reason"]
    assert "AAA3 is a bad receiver" in cells.loc[("AAA1", "2003-10-29"), "reason"]
    overview = client.get("/")
    assert "&lt;i&gt;empty" in overview.text
    for link in {
        "/",
        "/reprocess",
        "/report.html",
        *FAMILY_PAGES,
        *links(overview, "station-day"),
        *links(overview, "track[?]"),
    }:
        page = client.get(link)
        assert (page.status_code, re.findall("<img src=x|<b>named|<i>empty", page.text)) == (200, []), link
    assert not [path for path in Path(store.url).rglob("*") if "img" in path.name.lower()]


def test_an_empty_store_says_what_to_do_next(visit, tmp_path):
    client = visit(tmp_path)
    for path in ("/", "/reprocess"):
        assert f"iono demo --out {tmp_path}" in client.get(path).text
    assert "iono run INPUT" in client.get("/analyses/temporal").text
    assert (client.get("/runs").status_code, client.get("/api/events").json()) == (200, [])


def test_without_prefect_the_pages_read_and_the_form_says_what_is_wrong(visit, full_run):
    client = visit(full_run.store.url, prefect=PrefectApi(f"http://user:sesame@127.0.0.1:{free_port()}/api"))
    form, refusal = client.get("/reprocess"), client.post("/api/reprocess", json={})
    assert (form.status_code, refusal.status_code, client.get("/").status_code) == (200, 503, 200)
    for answer in (form, refusal):
        assert ("no Prefect server answers at http://127.0.0.1" in answer.text, "sesame" in answer.text) == (
            True,
            False,
        )


@pytest.mark.parametrize(
    ("path", "status", "message"),
    [
        ("/?event=strom", 400, "it has storm"),
        ("/?run=../zarr", 400, "no such run"),
        ("/analyses/nothing", 404, "no such page"),
        ("/analyses/temporal?data=nothing", 400, "no such figure"),
        ("/track?station=AAA1&satellite=G99&at=2003-10-29T23:00:00", 400, "no supertruth of AAA1 G99"),
        ("/track?station=AAA1&satellite=G01&at=yesterday-evening", 400, "is not a GPS time"),
        ("/track?station=AAA1&satellite=G01&at=99999-01-01T00:00", 400, "is not a GPS time"),
        ("/track?station=AAA1&satellite=G01&at=2003-10-29T23:00:00-05:00", 400, "is not a GPS time"),
        ("/track?station=AAA1", 422, "Field required"),
        ("/station-day?station=AAA1&day=2000-01-01", 400, "nothing of AAA1"),
        ("/static/..%2Fapp.py", 404, "Not Found"),
        ("/api/tables/bonds", 400, "choose from truth"),
        ("/api/tables/bounds?stratum=elevation:1-2", 400, "the nearest are elevation"),
    ],
)
def test_a_bad_address_gets_a_reason(client, path, status, message):
    answer = client.get(path)
    assert (answer.status_code, message.lower() in answer.text.lower()) == (status, True)


def test_the_api_gives_the_tables_of_the_store_and_documents_every_route(client, full_run):
    found = client.get("/api/tables/bounds").json()
    assert pd.DataFrame(found["rows"])["max_m"].tolist() == full_run.store.table("bounds")["max_m"].tolist()
    assert (found["more"], client.get("/api/tables/truth?limit=5").json()["more"]) == (False, True)
    assert len(pd.read_csv(io.BytesIO(client.get("/api/tables/truth.csv").content))) == full_run.samples
    paths, page = client.get("/openapi.json").json()["paths"], client.get("/docs")
    assert "/api/reprocess" in paths
    assert all(path in page.text for path in paths)
    assert {client.get(link).status_code for link in links(page, "api/") if link != "/api/reprocess"} == {200}
    assert "http" not in page.text


def test_a_store_of_the_first_release_has_every_page(visit, tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "store/format-1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    client = visit(tmp_path / "store")
    for link in ["/", "/runs", "/reprocess", "/report.html", *FAMILY_PAGES, links(client.get("/"), "track[?]")[0]]:
        assert client.get(link).status_code == 200, link
    assert "run the event again" in client.get("/api/tables/bounds?by=station").json()["detail"]


def test_a_run_that_finishes_meanwhile_shows_at_once_and_can_be_compared(visit, run, storm, storm_run, tmp_path):
    client = visit(store := shutil.copytree(storm_run.store.url, tmp_path / "store"))
    assert len(client.get("/api/runs").json()) == 1
    inputs, changes = files(storm, "AAA", "BBB", "BRDC"), {"prediction.max_slope_mm_s": 1}
    after = run(inputs, store, event="storm", settings=changes)
    (link,) = links(client.get("/runs"), "before=")
    assert "prediction.max_slope_mm_s" in client.get(link).text
    found = client.get("/api/compare", params={"before": storm_run.id, "after": after.id}).json()
    assert found["settings"] == [{"setting": "prediction.max_slope_mm_s", "before": "3.0", "after": "1.0"}]
    assert {(Path(one["file"]).name[:3], one["after"]) for one in found["inputs"]} == {("CCC", "absent")}
    (change,) = [one for one in found["bounds"] if (one["row"], one["column"]) == ("screened, horizon_s 30", "p95_m")]
    bounds = [
        one.store.table("bounds").set_index(["model", "horizon_s"])["p95_m"]["screened", 30]
        for one in (storm_run, after)
    ]
    assert [change["before"], change["after"]] == bounds
    assert client.get("/api/compare", params={"before": after.id, "after": after.id}).json()["bounds"] == []
