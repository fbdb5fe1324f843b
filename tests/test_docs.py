import functools
import re
import runpy
import shutil
import sys

import pytest

import iono_pipeline
from benchmarks.real_data import ROOT
from iono_pipeline.pipeline.requests import open_catalog
from iono_pipeline.products.tables import OF_STATIONS, OF_TIMES, TABLES
from tests.support.cubes import write_delays
from tests.support.storms import files

PAGES = {path.name: path.read_text("utf-8") for path in (ROOT / "README.md", *ROOT.glob("docs/*.md"))}


def blocks(language, page=None):
    pages = [PAGES[page]] if page else PAGES.values()
    return [block for text in pages for block in re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)]


def test_the_settings_page_is_current():
    assert runpy.run_path(ROOT / "docs/settings.py")["page"]() == PAGES["settings.md"]


@pytest.mark.filterwarnings("ignore::iono_pipeline.IonoWarning")
def test_the_python_examples_run(storm, scheduler, tmp_path, monkeypatch):
    """One after another, as in a notebook."""
    monkeypatch.setattr(iono_pipeline, "run", functools.partial(iono_pipeline.run, scheduler=scheduler))
    monkeypatch.chdir(tmp_path)
    names = {"INPUTS": storm / "rinex", "STORE": tmp_path / "store", "STATIONS": ["AAA1", "BBB1"]}
    for block in blocks("python", "python.md"):
        exec(block, names)
    assert (tmp_path / "tec.png").stat().st_size > 10_000
    assert set(names["night"]["station"]) == {"AAA1", "BBB1"}
    assert names["hourly"].count() == 8
    for page in PAGES.keys() - {"python.md", "cube.md", "README.md"}:
        for block in blocks("python", page):
            exec(block, own := {"STORE": tmp_path / "store"})
            assert own["truth"]["slant_delay_m"].size > 1000


@pytest.mark.filterwarnings("ignore::iono_pipeline.IonoWarning")
def test_the_readme_leads_to_a_tec_plot(storm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "demo-store").mkdir()
    (tmp_path / "demo-store/simulated").symlink_to(storm)
    (block,) = blocks("python", "README.md")
    exec(block.replace("ZDC1", "BBB1"), names := {})
    assert len(names["station"]) > 1000
    assert (tmp_path / "tec.png").stat().st_size > 10_000


def test_the_example_script_goes_from_files_to_a_plot_the_cube_and_the_threat_model(
    storm, tmp_path, monkeypatch, capsys
):
    (tmp_path / "rinex").mkdir()
    for path in files(storm, "BBB1", "BRDC"):
        shutil.copy(path, tmp_path / "rinex")
    monkeypatch.setattr(sys, "argv", ["example", str(tmp_path / "rinex"), str(tmp_path / "out")])
    runpy.run_path(ROOT / "examples/files_to_threat_model.py", run_name="__main__")
    printed = capsys.readouterr().out
    truth = iono_pipeline.open_store(tmp_path / "out/store").table("truth", tecu=True)
    peak_tecu = truth.query("elevation_deg > 30 and sigma_m < 1")["vertical_tec_tecu"].max()
    assert re.search(rf"BBB1 +{peak_tecu:.1f}\n", printed)
    assert re.search(r"rate_max +\d", printed)
    assert (tmp_path / "out/tec.png").stat().st_size > 10_000


def test_the_example_of_the_cube_runs(run, iono, scheduler, tmp_path):
    store, cube = tmp_path / "store", tmp_path / "truth.zarr"
    write_delays(tmp_path / "inputs", "AMC2", "2003-10-30 17:50:00")  # for 20 minutes, of G05 and G28
    run(tmp_path / "inputs", store, only=["truth"])
    assert iono("export", store, "truth", "--out", cube, "--scheduler", scheduler).status == 0
    (block,) = blocks("python", "cube.md")
    exec(block, names := {"STORE": store, "CUBE": cube})
    assert names["ten_minute_means"].dropna("time").values == pytest.approx([3.0495, 3.0695])
    assert list(names["largest_by_hour"].dropna("hour")["hour"]) == [17, 18]
    assert names["evening"]["slant_delay_m"].count() == 40


@pytest.mark.parametrize("block", blocks("yaml"), ids=lambda block: block.partition(":")[0])
def test_the_catalog_examples_are_valid(block, tmp_path):
    (tmp_path / "catalog.yaml").write_text(block)
    assert open_catalog(tmp_path / "catalog.yaml") != open_catalog(None)


def section(heading):
    return re.search(rf"^#+ {heading}\n(.*?)(?=^#|\Z)", PAGES["tables.md"], re.DOTALL | re.MULTILINE)[1]


def explained(text):
    """A pattern for each column that a section names in the first cell of a row."""
    names = re.findall(r"`(\w+)`", " ".join(re.findall(r"^\| (.*?) \| .+ \|$", text, re.MULTILINE)))
    return [name.replace("NN", r"\d+(_\d+)?").replace("UNIT", "(m|mm_s|mm_km)") for name in names]


@pytest.mark.parametrize("table", TABLES)
def test_the_docs_explain_every_column_of_a_table_and_no_other(full_run, table):
    columns, text = list(full_run.store.table(table, "storm")), section(f"`{table}`")
    patterns = explained(text) + explained(section("Shared columns"))
    for other in re.findall(r"are\s+those\s+of\s+\[`([\w-]+)`\]", text):
        patterns += explained(section(f"`{other}`"))
    assert [column for column in columns if not re.fullmatch("|".join(patterns), column)] == []
    assert [own for own in explained(text) if not any(re.fullmatch(own, column) for column in columns)] == []


def test_the_docs_say_which_tables_can_be_limited():
    rows = re.findall(r"^\| (`.*?) \|(.*?)\|(.*?)\|$", section("Choosing rows").partition("| table |")[2], re.MULTILINE)
    for place, tables in ((1, OF_STATIONS), (2, OF_TIMES)):
        listed = " ".join(row[0] for row in rows if row[place].strip())
        assert set(re.findall(r"`([\w-]+)`", listed)) == set(tables)
