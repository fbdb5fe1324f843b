"""No page shows a name that only the code, the store or an exported table knows."""

import html
import json
import re
import shutil
from html.parser import HTMLParser

import pytest

from iono_pipeline.analyses import ANALYSES
from iono_pipeline.analyses.core.chapter import FAMILIES
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.report.table_words import TABLE_TITLES
from iono_pipeline.vocabulary import ANALYSIS_TITLES

INTERNAL = re.compile(
    r"\b[a-z][a-z0-9]*(?:_[a-z0-9]+)+\b"  # a key, such as screened_raim
    r"|(?i:\b(?:anchor(?:s|ed)?|standing runs?|superseded|global (?:product|view)|stored units?|partials|tall(?:y|ies)"
    r"|strat(?:um|a)|commit(?:s|ted)?|manifests?|(?:independent|distinct|worst|steepest) events?)\b)"
)
# What a reader must type, and the field's own symbol.
TYPED = re.compile("|".join([*map(re.escape, Settings.dotted_keys()), r"--only \S+", r"\(sigma_vig\)"]))
FIGURE_TEXTS = ("name", "text", "label", "hovertemplate", "ticktext")


class Reader(HTMLParser):
    """Collects the text of a page and its figures, except for what is set as code and the store's path."""

    def __init__(self):
        super().__init__()
        self.texts, self._inside = [], None

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        if self._inside is None and (tag in ("code", "pre", "script", "style") or attrs.get("class") == "store"):
            self._inside = (tag, attrs.get("type") == "application/json")
        self.texts += [attrs.get(name) or "" for name in ("aria-label", "label", "placeholder")]

    def handle_endtag(self, tag):
        if self._inside and self._inside[0] == tag:
            self._inside = None

    def handle_data(self, data):
        if self._inside is None:
            self.texts.append(data)
        elif self._inside[1]:
            self.texts += figure_texts(json.loads(data))


def figure_texts(part, key=""):
    if isinstance(part, dict):
        return [text for name, inner in part.items() for text in figure_texts(inner, name)]
    if isinstance(part, list):
        return [text for inner in part if not isinstance(inner, int | float) for text in figure_texts(inner, key)]
    return [part] if isinstance(part, str) and key in (*FIGURE_TEXTS, "x", "y") else []


def internal_names(page):
    reader = Reader()
    reader.feed(page)
    found = {name for text in set(reader.texts) for name in INTERNAL.findall(TYPED.sub("", text))}
    return sorted(found)


def test_the_scan_sees_text_and_figures_but_not_code_or_tooltips():
    page = """<p title="max_m">The Anchor of <code>p99_9_m</code> grid.epoch_s screened_raim</p>
    <script type="application/json">{"data": [{"name": "time_step", "mode": "not_shown"}]}</script>"""
    assert internal_names(page) == ["Anchor", "screened_raim", "time_step"]


def test_every_analysis_and_table_has_a_title():
    assert set(ANALYSES) <= set(ANALYSIS_TITLES)
    assert {table for analysis in ANALYSES.values() for table in analysis.tables} <= set(TABLE_TITLES)


@pytest.mark.parametrize(
    "path", ["/", "/report.html?event=storm", "/runs", *(f"/analyses/{family}?event=storm" for family in FAMILIES)]
)
def test_a_page_is_in_the_readers_words(client, path):
    page = client.get(path)
    assert (page.status_code, internal_names(page.text)) == (200, [])
    for link in dict(re.findall(r'href="(/track|/station-day)(\?[^"]*)"', page.text)).items():
        assert internal_names(client.get(html.unescape("".join(link))).text) == [], link


def test_the_form_names_only_the_values_that_a_user_must_choose_from(client):
    choices = ["do_not_use", "largest_give", "local_time", "residual_bias"]
    assert internal_names(client.get("/reprocess").text) == choices


def test_a_comparison_is_in_the_readers_words(visit, run, storm, storm_run, tmp_path):
    store = shutil.copytree(storm_run.store.url, tmp_path / "store")
    after = run(storm / "rinex", store, event="storm", settings={"prediction.max_slope_mm_s": 1})
    page = visit(store).get("/runs", params={"before": storm_run.id, "after": after.id}).text
    assert ("Screened fit, worst satellite removed" in page, internal_names(page)) == (True, [])
