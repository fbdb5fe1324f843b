import functools
import re
import runpy

import pytest

import iono_pipeline
from benchmarks.real_data import ROOT
from iono_pipeline.pipeline.requests import open_catalog
from iono_pipeline.products.tables import TABLES
from tests.support.cubes import write_delays

PAGES = {path.name: path.read_text("utf-8") for path in (ROOT / "README.md", *ROOT.glob("docs/*.md"))}


def blocks(language):
    return [block for page in PAGES.values() for block in re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)]


def test_the_settings_page_is_current():
    assert runpy.run_path(ROOT / "docs/settings.py")["page"]() == PAGES["settings.md"]


def test_the_python_examples_run(storm, scheduler, tmp_path, monkeypatch):
    monkeypatch.setattr(iono_pipeline, "run", functools.partial(iono_pipeline.run, scheduler=scheduler))
    for block in blocks("python"):
        if block not in PAGES["cube.md"]:
            exec(block, names := {"INPUTS": storm / "rinex", "STORE": tmp_path})
            assert names["truth"]["slant_delay_m"].size > 1000


def test_the_example_of_the_cube_runs(run, iono, scheduler, tmp_path):
    store, cube = tmp_path / "store", tmp_path / "truth.zarr"
    write_delays(tmp_path / "inputs", "AMC2", "2003-10-30 17:50:00")  # for 20 minutes, of G05 and G28
    run(tmp_path / "inputs", store, only=["truth"])
    assert iono("export", store, "truth", "--out", cube, "--scheduler", scheduler).status == 0
    (block,) = [block for block in blocks("python") if block in PAGES["cube.md"]]
    exec(block, names := {"STORE": store, "CUBE": cube})
    assert names["ten_minute_means"].dropna("time").values == pytest.approx([3.0495, 3.0695])
    assert list(names["largest_by_hour"].dropna("hour")["hour"]) == [17, 18]
    assert names["evening"]["slant_delay_m"].count() == 40


@pytest.mark.parametrize("block", blocks("yaml"), ids=lambda block: block.partition(":")[0])
def test_the_catalog_examples_are_valid(block, tmp_path):
    (tmp_path / "catalog.yaml").write_text(block)
    assert open_catalog(tmp_path / "catalog.yaml") != open_catalog(None)


@pytest.mark.parametrize("table", TABLES)
def test_every_table_has_the_columns_that_the_docs_give(full_run, table):
    documented = re.search(rf"\| {table} \| (.*?)(, and .*)? \|", PAGES["tables.md"])[1].split(", ")
    assert list(full_run.store.table(table, "storm"))[: len(documented)] == documented
