"""`iono demo`, and `iono serve` on its store with Prefect and Dask, as a user meets it."""

import re
import shutil
import signal
import subprocess
from pathlib import Path

import httpx
import psutil
import pytest

import iono_pipeline
from iono_pipeline.analyses.core.chapter import FAMILIES
from iono_pipeline.flows.api import PrefectApi
from tests.support.browser import drawn, needs_chromium, watched_page
from tests.support.processes import BIN, free_port, started, wait_for

pytestmark = pytest.mark.services


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The store of `iono demo`, and what it printed."""
    store = tmp_path_factory.mktemp("demo")
    return store, subprocess.run(
        [BIN / "iono", "demo", "--out", store], capture_output=True, text=True, check=True
    ).stdout


@pytest.fixture(scope="module")
def served(demo, scheduler, tmp_path_factory):
    folder, port, prefect_port = tmp_path_factory.mktemp("dashboard"), free_port(), free_port()
    store = shutil.copytree(demo[0], folder / "store")
    command = ["iono", "serve", store, "--port", port, "--prefect-port", prefect_port, "--scheduler", scheduler]
    login = dict.fromkeys(["PREFECT_SERVER_API_AUTH_STRING", "PREFECT_API_AUTH_STRING"], "me:sesame")
    with started(command, folder / "log", port, {"PREFECT_HOME": str(folder), **login}) as process:
        try:
            wait_for(lambda: "Ready" in (folder / "log").read_text() or process.poll() is not None, "iono serve", 200)
            yield (
                f"http://127.0.0.1:{port}",
                store,
                PrefectApi(f"http://me:sesame@127.0.0.1:{prefect_port}/api"),
                process,
            )
        finally:
            process.send_signal(signal.SIGINT)
            status = process.wait(90)
    assert status == 0, (folder / "log").read_text()


def test_the_demo_runs_the_25_sites_and_says_that_it_is_simulated(demo):
    store, printed = demo
    for part in ("SIMULATED", "25 stations", "found faulty: BIL3", f"Report: {store}/report.html"):
        assert part in printed
    *summary, _ = printed.splitlines()
    assert len(summary) < 20
    assert max(map(len, summary)) <= 100


def test_the_readme_leads_from_the_demo_to_a_tec_plot(demo, iono, tmp_path, monkeypatch):
    readme = (Path(__file__).parents[2] / "README.md").read_text()
    (tmp_path / "demo-store").symlink_to(demo[0])
    monkeypatch.chdir(tmp_path)
    (command,) = re.findall(r"^    iono (plot .*)", readme, re.MULTILINE)
    assert iono(*command.split()).status == 0
    (tmp_path / "tec.png").unlink()
    (script,) = re.findall(r"```python\n(.*?)```", readme, re.DOTALL)
    subprocess.run([BIN / "python", "-c", script], check=True)
    assert (tmp_path / "tec.png").stat().st_size > 10_000


def test_with_an_auth_string_prefect_refuses_the_machines_other_users(served):
    assert httpx.post(f"{served[2].page()}/api/flows/filter", timeout=60).status_code == 401
    served[2].require_access()


def screened_bound_m(store):
    return iono_pipeline.open_store(store).table("bounds").set_index(["model", "horizon_s"])["p99_9_m"]["screened", 5]


@needs_chromium
def test_from_the_worst_case_through_a_new_threshold_to_the_comparison(served):
    url, store, prefect, _ = served
    worst, before_m = (
        iono_pipeline.open_store(store).table("bounds").query("model == 'hold'").iloc[-1],
        screened_bound_m(store),
    )
    with watched_page(url) as page:
        drawn(page, url)
        page.get_by_role("link", name="Changes in time").click()
        drawn(page)
        point = (
            page.locator("#prediction-hold .trace", has=page.locator(".point[style*='rgb(213, 94, 0)']"))
            .locator(".point")
            .last
        )
        point.scroll_into_view_if_needed()
        point.hover(force=True)
        page.wait_for_selector("#prediction-hold .linked")
        point.click(force=True)
        page.wait_for_url("**/track?*")
        drawn(page)
        assert page.inner_text("h1") == f"{worst.max_station} {worst.max_satellite} at {worst.max_time}"
        assert (page.inner_text("#verdict"), worst.max_source in page.inner_text("#source")) == ("corroborated", True)

        page.get_by_role("link", name="Reprocess").click()
        page.get_by_label("max_slope_mm_s").fill("1")
        assert page.is_disabled("#start")
        page.click("#check")
        assert re.search(
            r"supertruth\s+0\s+25\s+Prediction error: station-days\s+25\s+25", page.inner_text("#preview table")
        )
        page.dblclick("#start")
        page.wait_for_url("**/reprocess/*")
        assert page.get_by_role("link", name="Open in Prefect").get_attribute("href").startswith(prefect.page())
        page.get_by_role("link", name="Compare simulated-storm").click(timeout=240_000)
        drawn(page)
        assert re.search(r"max_slope_mm_s\s+3.0\s+1.0", page.inner_text("#settings"))
        after_m = screened_bound_m(store)
        assert re.search(
            rf"Screened fit, horizon 5 s\s+99.9% \(m\)\s+{before_m:.3f}\s+{after_m:.3f}",
            page.inner_text("#changed-bounds"),
        )
    assert before_m != after_m
    assert len(prefect.call("/flow_runs/filter", {})) == 1


@needs_chromium
def test_the_same_order_twice_is_one_run_and_cancelling_it_commits_nothing(served):
    url = served[0]
    runs, order = httpx.get(f"{url}/api/runs").json(), {"settings": {"arcs.min_arc_s": 90}}
    (job,) = {httpx.post(f"{url}/api/reprocess", json=order, timeout=60).json()["id"] for _ in range(2)}
    with watched_page(url) as page:
        page.goto(f"{url}/reprocess/{job}")
        page.get_by_role("button", name="Cancel").click()
        page.locator("#state", has_text="Cancelled").wait_for()
    assert httpx.get(f"{url}/api/runs").json() == runs


@needs_chromium
def test_every_page_fits_a_phone_and_a_filter_is_in_the_url(served):
    url = served[0]
    with watched_page(url, width=390) as page:
        for path in ("/", "/runs", "/reprocess", "/docs", *(f"/analyses/{family}" for family in FAMILIES)):
            drawn(page, url + path)
        drawn(page, f"{url}/analyses/local-area")
        page.get_by_label("Samples").first.select_option("elevation:30-60")
        page.wait_for_url("**/analyses/local-area?stratum=elevation%3A30-60")
        assert "(elevation 30-60°, simulated)" in page.inner_text("figcaption")


@needs_chromium
def test_the_activity_page_draws_the_station_that_is_chosen(served):
    with watched_page(url := served[0]) as page:
        drawn(page, f"{url}/analyses/activity")
        page.locator("select[name=station]").select_option("ZLA1")
        page.wait_for_url("**/analyses/activity?station=ZLA1")
        drawn(page)
        assert "Vertical delay at ZLA1" in page.inner_text("#station-delay figcaption")
        assert page.locator("#station-delay .point").count() > 1000


@needs_chromium
def test_the_time_slider_moves_every_map_and_its_moment_is_in_the_url(served):
    with watched_page(url := served[0]) as page:
        drawn(page, f"{url}/analyses/grid")
        before = page.locator("output").first.inner_text()
        page.get_by_role("slider").first.fill("0")
        (moment,) = set(page.locator("output").all_inner_texts())
        drawn(page, page.url)
        assert set(page.locator("output").all_inner_texts()) == {moment} != {before}


@needs_chromium
def test_when_prefect_dies_the_pages_still_read_and_the_form_says_so(served):
    url, _, _, process = served
    (server,) = [one for one in psutil.Process(process.pid).children() if "iono_pipeline.flows.server" in one.cmdline()]
    for one in (*server.children(recursive=True), server):
        one.kill()
    wait_for(
        lambda: "the prefect process ended" in httpx.get(f"{url}/reprocess", timeout=60).text, "the form to say so"
    )
    assert httpx.get(f"{url}/analyses/worst", timeout=60).status_code == 200


@needs_chromium
def test_the_report_draws_every_figure_from_its_one_file(demo):
    report = Path(demo[0], "report.html").as_uri()
    with watched_page(report) as page:
        drawn(page, report)
        assert page.locator("figure").count() > 30
