import functools
import re
import runpy

import pytest

import iono_pipeline
from benchmarks.real_data import ROOT
from iono_pipeline.pipeline.requests import open_catalog
from iono_pipeline.products.tables import TABLES

PAGES = {path.name: path.read_text("utf-8") for path in (ROOT / "README.md", *ROOT.glob("docs/*.md"))}


def blocks(language):
    return [block for page in PAGES.values() for block in re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)]


def test_the_settings_page_is_current():
    assert runpy.run_path(ROOT / "docs/settings.py")["page"]() == PAGES["settings.md"]


def test_the_python_examples_run(storm, scheduler, tmp_path, monkeypatch):
    monkeypatch.setattr(iono_pipeline, "run", functools.partial(iono_pipeline.run, scheduler=scheduler))
    for block in blocks("python"):
        exec(block, names := {"INPUTS": storm / "rinex", "STORE": tmp_path})
        assert names["truth"]["slant_delay_m"].size > 1000


@pytest.mark.parametrize("block", blocks("yaml"), ids=lambda block: block.partition(":")[0])
def test_the_catalog_examples_are_valid(block, tmp_path):
    (tmp_path / "catalog.yaml").write_text(block)
    assert open_catalog(tmp_path / "catalog.yaml") != open_catalog(None)


@pytest.mark.parametrize("table", TABLES)
def test_every_table_has_the_columns_that_the_docs_give(full_run, table):
    documented = re.search(rf"\| {table} \| (.*?)(, and .*)? \|", PAGES["store.md"])[1].split(", ")
    assert list(full_run.store.table(table, "storm"))[: len(documented)] == documented
