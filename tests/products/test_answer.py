import html
import math
import shutil
from dataclasses import replace

import pytest

from iono_pipeline import Settings
from iono_pipeline.analyses.core.claims import Claim, Reference
from iono_pipeline.analyses.quantities import QUANTITIES, quantity_of, title_of
from iono_pipeline.flows.artifacts import as_text, event_markdown
from iono_pipeline.products import answer as answer_module
from iono_pipeline.products.answer import MOST_ROWS, answer, most_telling
from iono_pipeline.products.answer_text import answer_lines
from iono_pipeline.products.cautions import steep_breaks
from iono_pipeline.products.selection import Selection
from iono_pipeline.products.threat_model import Threat
from iono_pipeline.report.page import render_report
from iono_pipeline.store.history import History
from tests.release.public_names import browser
from tests.support.browser import needs_chromium, offline_page
from tests.support.storms import files


def selection_of(result):
    return Selection.of_run(History(result.store.url), result.id)


def every_threat(value=0.5, **changes):
    """A row for each quantity, held to a reference of 1. `changes` give some of them other fields."""
    threats = []
    for name, quantity in QUANTITIES.items():
        claim = Claim(f"{name}_150s" if quantity.by_horizon else name, quantity.unit, value, note="why")
        claim = replace(claim, reference=Reference(1, "a paper"), origin="AAA1 G01 from 2003-10-29T19:00:00 over 5 s")
        threats.append(Threat(replace(claim, **changes.get(name, {})), required=False, simulated=False))
    return threats


@pytest.fixture
def with_threats(storm_run, monkeypatch):
    def with_threats(threats):
        monkeypatch.setattr(answer_module, "threats_of", lambda _: threats)
        return selection_of(storm_run)

    return with_threats


@pytest.mark.parametrize("name", QUANTITIES)
def test_a_lone_excess_is_shown_whatever_its_quantity(name):
    shown = most_telling(every_threat(**{name: {"value": 1.01}}))
    assert shown[0].claim.quantity == "rate_max"
    assert [quantity_of(threat.claim).name for threat in shown if threat.status == "exceeds"] == [name]


def test_when_everything_exceeds_every_topic_is_shown_and_the_rest_are_counted(with_threats):
    threats = every_threat(2)
    view = answer(selection := with_threats(threats))
    assert {row.topic for row in view.rows} == {quantity.topic for quantity in QUANTITIES.values()}
    assert len(view.rows) + len(view.also_exceeding) == len(threats)
    assert any(
        f"exceed their reference, {len(threats) - MOST_ROWS} not shown" in line for line in answer_lines(selection)
    )


def test_a_requirement_that_the_data_cannot_judge_has_a_row():
    threats = every_threat(approach_sigma_cat_i={"value": math.nan})
    threats = [replace(threat, required=threat.status == "insufficient data") for threat in threats]
    assert "approach_sigma_cat_i" in [threat.claim.quantity for threat in most_telling(threats)]


@pytest.mark.parametrize(
    ("evidence", "words"),
    [
        ("corroborated", "It is confirmed"),
        ("contradicted", "contradict it"),
        ("unknown", "not confirmed"),
        ("", "not confirmed: it was not checked"),
    ],
)
def test_the_worst_rate_is_called_confirmed_only_when_it_is_corroborated(with_threats, evidence, words):
    assert words in answer(with_threats(every_threat(rate_max={"evidence": evidence}))).worst_rate


def test_a_lower_limit_says_at_least_and_why(with_threats):
    plain = answer(with_threats(every_threat()))
    assert "at least" not in " ".join([plain.worst_rate, *plain.caveats])
    limited = answer(with_threats(every_threat(rate_max={"is_lower_limit": True, "evidence": "corroborated"})))
    assert "at least 0.5 mm/s" in limited.worst_rate
    assert any("lower limit" in caveat for caveat in limited.caveats)
    assert (plain.rows[0].mark, limited.rows[0].mark) == ("within", "within, as seen")
    doubted = answer(with_threats(every_threat(rate_max={"is_lower_limit": True, "evidence": "unknown"})))
    assert "at least" not in doubted.worst_rate


@pytest.mark.parametrize(("observed", "words"), [(True, "not requirements"), (False, "is a requirement")])
def test_an_excess_says_whether_it_breaks_a_requirement(with_threats, observed, words):
    excess = {"value": 2, "reference": Reference(1, "a paper", observed)}
    assert words in answer(with_threats(every_threat(sigma_vig=excess))).requirements
    assert answer(with_threats(every_threat())).requirements == ""


def test_what_the_data_cannot_support_is_named_with_its_reason(with_threats):
    lacking = {name: {"value": math.nan} for name in ("front_gradient_max", "front_speed_max", "sigma_vig")}
    gaps = answer(with_threats(every_threat(**lacking))).gaps
    assert [(gap.topic, gap.reason) for gap in gaps] == [
        ("sigma of the vertical gradient (sigma_vig)", "why"),
        ("fronts", "why"),
    ]


def test_a_value_that_barely_exceeds_does_not_read_as_its_reference(with_threats):
    row = answer(with_threats(every_threat(rate_max={"value": 1.00004}))).rows[0]
    assert (row.value, row.reference) == ("1.00004 mm/s", "1 mm/s")
    limit = {"value": 242.2, "basis": "extrapolated", "reference": Reference(242.1, "ours")}
    assert answer(with_threats(every_threat(rate_limit=limit))).rows[1].value == "242.2 mm/s"


def test_a_long_reference_is_rounded_and_never_cut(with_threats):
    lines = answer_lines(with_threats(every_threat(rate_max={"reference": Reference(1.234e-5, "mine")})))
    assert next(line for line in lines if line.startswith("EXCEEDS")).endswith(" 1.2e-05")


@pytest.mark.parametrize("value", [0.123456, 12.3456, math.nan])
def test_the_fullest_summary_fits_its_lines_and_cuts_no_title(with_threats, value):
    crowded = {name: {"is_lower_limit": name.endswith("max"), "caveats": (f"caveat {name}",)} for name in QUANTITIES}
    threats = every_threat(value, **crowded)
    lines = answer_lines(with_threats(threats), 19)
    assert len(lines) <= 19
    assert math.isnan(value) or sum(line.startswith("Caveat: ") for line in lines) >= 2
    assert max(map(len, lines)) <= 100
    for threat in most_telling(threats):
        assert any(title_of(threat.claim) in line for line in lines)


def test_terminal_report_dashboard_and_prefect_open_with_the_same_rows(full_run):
    selection, client = selection_of(full_run), browser(full_run.store.url)
    view = answer(selection)
    assert len(view.rows) >= 5
    terminal = " ".join(" ".join(answer_lines(selection)).split())
    pages = [client.get(path, params={"event": "storm"}).text for path in ("/", "/report.html")]
    pages = [html.unescape(page.partition('id="threat-model"')[2].partition('id="every-row"')[0]) for page in pages]
    for text, written in [(terminal, str), *((page, str) for page in pages), (event_markdown(selection), as_text)]:
        place = text.index("The worst rate")
        for part in [words for row in view.rows for words in (row.title, row.value)]:
            place = text.index(written(part), place)
        assert all(written(caveat[1:]) in text for caveat in view.caveats)


def test_lost_files_exclusions_and_changed_settings_lead_the_caveats(run, storm, storm_run, tmp_path):
    (tmp_path / "empty.03o").touch()
    excluded = {"station": "BBB1", "start": "2003-10-29T23:00:00", "end": "2003-10-29T23:10:00", "reason": "a test"}
    settings = Settings().changed({"exclusions.intervals": [excluded], "prediction.max_slope_mm_s": 2})
    store = shutil.copytree(storm_run.store.url, tmp_path / "store")
    inputs = [*files(storm, "BBB1", "BRDC"), tmp_path / "empty.03o"]
    caveats = answer(selection_of(run(inputs, store, settings=settings, event="b"))).caveats
    assert caveats[:2] == [
        f"1 of {len(inputs)} files lost in whole or in part",
        "1 interval excluded from every analysis, at BBB1",
    ]
    assert "settings differ from the defaults: prediction.max_slope_mm_s" in caveats
    assert not any("settings" in line or "excluded" in line for line in answer(selection_of(storm_run)).caveats)


def test_a_run_without_a_threat_model_shows_its_findings(run, storm):
    lines = answer_lines(selection_of(run(files(storm, "BBB1", "BRDC"), only=["disturbance"])), 19)
    assert [line[:12] for line in lines if " reached " in line] == ["ROTI reached", "AATR reached"]
    assert max(map(len, lines)) <= 100


def test_a_station_day_that_is_wholly_excluded_has_no_caveat_of_broken_tracks(storm_run):
    selection = selection_of(storm_run)
    record = next(selection.days())
    stations = [entry.model_copy(update={"unseen": []}) for entry in record.stations]
    quality = [{"station": name, "steep_breaks": count} for name, count in (("AAA1", 30), ("BBB1", 2))]
    records = [record.model_copy(update={"stations": stations, "quality": quality})]
    for end, breaks in (("23:59:59", 2), ("12:00:00", 32)):
        excluded = {"station": "AAA1", "start": f"{record.day}T00:00:00", "end": f"{record.day}T{end}", "reason": "bad"}
        view = selection.view.model_copy(update={"exclusions": [excluded]})
        assert steep_breaks(Selection(selection.history, "storm", view, runs=()), records) == breaks


def test_status_gives_the_findings_and_what_was_not_analysed(iono, storm_run):
    shown = iono("status", storm_run.store.url).out
    for part in ("Threat model:", "Findings:", "Not analysed:", "Rates of change: it was not asked for"):
        assert part in shown
    assert "Findings:" in iono("status", storm_run.store.url, "--event", "storm").out
    assert iono("status", storm_run.store.url, "--event", "calm").status == 2


@needs_chromium
def test_the_fullest_first_page_prints_on_one_sheet(with_threats, tmp_path):
    threats = every_threat(
        2, **{name: {"caveats": (f"{name} has a caveat that is as long as any of them is",)} for name in QUANTITIES}
    )
    (report := tmp_path / "report.html").write_text(render_report(with_threats(threats)).partition("<h2>Findings")[0])
    a4_width_px, letter_height_px = 718, 980  # inside Chromium's margins
    with offline_page(a4_width_px) as page:
        page.emulate_media(media="print")
        page.goto(report.as_uri())
        sheet = page.locator(".first-page").bounding_box()
    assert sheet["y"] + sheet["height"] < letter_height_px
