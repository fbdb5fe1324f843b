import io
import re
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from iono_pipeline.analyses.screens.figures import slope_labels
from iono_pipeline.analyses.validation.delay_figures import scatter_charts
from iono_pipeline.charts.chart import category_names
from iono_pipeline.products.export import write_csv
from iono_pipeline.products.selection import Selection
from iono_pipeline.report.chapters import pooled_subjects
from iono_pipeline.report.files import all_charts
from iono_pipeline.report.page import templates
from iono_pipeline.report.paper import render_chart
from iono_pipeline.report.sections import chapter_section
from iono_pipeline.simulation.scenario import TRUE_DELAYS
from iono_pipeline.store.history import History
from iono_pipeline.vocabulary import ESTIMATOR_TITLES, MODEL_TITLES
from tests.support.cubes import write_delays

DOCS = Path(__file__).parents[2] / "docs"


def charts_of(result):
    return all_charts(Selection.of_run(History(result.store.url), result.id))


@pytest.fixture(scope="module")
def subjects(full_run):
    selection = Selection.of_run(History(full_run.store.url), full_run.id)
    return {chapter.analysis: (chapter, subject) for chapter, subject in pooled_subjects(selection)}


@pytest.fixture(scope="module")
def downloads(subjects):
    return [chart for chapter, subject in subjects.values() for chart in chapter.downloads(subject)]


@pytest.fixture(scope="module")
def shown(full_run):
    return {chart.name: chart for chart in charts_of(full_run)}


def test_every_figure_has_its_own_name_labelled_axes_and_data_that_read_back(downloads):
    assert len({chart.name for chart in downloads}) == len(downloads) > 50
    for chart in downloads:
        write_csv(iter([table := chart.table()]), text := io.BytesIO())
        back = pd.read_csv(io.BytesIO(text.getvalue()), index_col=False, low_memory=False)
        assert (list(back), len(back), back["simulated"].all()) == (list(table), len(table), True), chart.name
        assert {chart.x.label, chart.y.label} <= set(back), chart.name


def test_a_figure_of_some_days_is_stamped_with_those_days_and_their_events(run, tmp_path):
    for event, start in (("october", "2003-10-30 17:50:00"), ("november", "2003-11-20 12:00:00")):
        write_delays(tmp_path / event, "AMC2", start)
        store = run(tmp_path / event, tmp_path / "store", event=event, only=["disturbance"]).store
    history = History(store.url)
    stamps = {chart.name: chart.stamp for chart in all_charts(Selection.of_event(history, history.head(), None))}
    assert stamps["station-delay"] in ("october, 2003-10-30", "november, 2003-11-20")
    assert stamps["daily-indices"] == "november and october, 2003-10-30 to 2003-11-20"


def test_the_figures_of_a_few_samples_can_be_drawn_for_a_paper(run, storm, tmp_path):
    pd.read_parquet(storm / TRUE_DELAYS).query("time < '2003-10-29 22:04'").to_parquet(tmp_path / "short.parquet")
    charts = charts_of(run(tmp_path, only=["rates", "worst", "gradients", "validation", "strata"]))
    assert len(charts) > 10
    assert {render_chart(chart, ("pdf",))["pdf"][:4] for chart in charts} == {b"%PDF"}


def every_series(chart):
    return [*chart.series, *chart.moments[chart.shown].series]


def test_every_figure_has_a_legend_its_event_and_its_dates(shown):
    for name, chart in shown.items():
        dates = "2003-10-30" if name == "roti-map" else "2003-10-29 to 2003-10-30"  # that map is of one day
        assert chart.stamp == f"storm, {dates}", name
        assert chart.scale or any(series.name and series.in_legend for series in every_series(chart.as_read())), name


def test_no_figure_shows_a_key_of_the_tables(shown):
    for chart in (chart.as_read() for chart in shown.values()):
        names = [*(series.name for series in every_series(chart)), *category_names(every_series(chart))]
        text = " ".join([chart.title, chart.x.label, chart.y.label, chart.caption, *names])
        assert re.findall(r"\b[a-z][a-z0-9]*_\w+|\bnan\b", text) == [], chart.name
        assert not set(names) & {*MODEL_TITLES, *ESTIMATOR_TITLES}, chart.name


def test_published_curves_and_requirements_stay_inside_the_axes(shown):
    references = [(chart, series) for chart in shown.values() for series in chart.series if series.reference]
    assert len(references) > 20
    for chart, series in references:
        for axis, values in ((chart.x, series.x), (chart.y, series.y)):
            if axis.limits:
                assert axis.limits[0] <= np.nanmin(values) <= np.nanmax(values) <= axis.limits[1], chart.name


def test_a_triangle_chart_has_equal_axes_and_each_name_lies_in_its_region(shown, full_run):
    fixes = full_run.store.table("protection").iloc[0]
    for name, limit_m in (("protection-vertical", 35), ("protection-horizontal", 40)):
        chart = shown[name]
        assert (chart.x.limits, chart.aspect) == (chart.y.limits, 1)
        assert np.nansum(chart.cells.values) == fixes.epochs - fixes.no_solution
        regions = {label.text: (label.x > label.y, label.y > limit_m, label.x > limit_m) for label in chart.labels}
        assert regions == {
            "Normal\noperation": (False, False, False),
            "Unavailable": (False, True, False),
            "Misleading": (True, False, False),
            "Hazardously\nmisleading": (True, False, True),
            "Unavailable,\nmisleading": (True, True, True),
        }


def test_each_point_of_the_sweep_is_at_the_bound_of_the_limits_that_it_names(shown, full_run):
    sweep = full_run.store.table("screen-sweep").query("horizon_s == 30")
    sweep = sweep.set_index(["fit_length_s", "max_chi_square_per_sample", "max_slope_mm_s"])
    for series in shown["screens-limits"].series:
        length_s, chi_square = map(float, re.match(r"(\d+) s fit, χ²/N ≤ ([\d.]+)", series.name).groups())
        for label, bound_m in zip(series.labels, series.y, strict=True):
            if label:
                assert sweep["p99_9_m"][length_s, chi_square, float(label.split("\N{EN DASH}")[0])] == bound_m
    assert slope_labels(np.array([1, 2, 3, 5]), np.array([9, 5, 4.9, 4.8]), 1) == ["1", "2\N{EN DASH}5", "", ""]


def test_the_plots_of_measured_against_computed_agree_with_the_validation_table(shown, full_run):
    row = full_run.store.table("validation").set_index("estimator").loc["kriging"]
    cells = shown["validation-delays"].table().dropna(subset="Samples")
    error_m = cells["Computed vertical delay (m)"] - cells["Measured vertical delay (m)"]
    assert cells["Samples"].sum() == row.samples
    assert np.average(error_m, weights=cells["Samples"]) == pytest.approx(row.bias_m, abs=0.03)
    measured, computed = shown["validation-station"].series
    worst = np.abs(computed.y - measured.y).argmax()
    assert abs(computed.y - measured.y)[worst] == pytest.approx(row.max_m, abs=1e-3)
    assert measured.tracks[worst] == {"station": row.max_station, "satellite": row.max_satellite, "at": row.max_time}


def test_storm_and_quiet_days_get_a_plot_each_on_the_same_axes(subjects):
    product = subjects["validation"][1].product
    kinds = {"storm": product, "quiet": product.isel(delays=[0]), "unknown": product.drop_dims("delays")}
    storm, quiet = scatter_charts(product, kinds, "kriging")
    assert (storm.name, quiet.name) == ("validation-delays-storm", "validation-delays-quiet")
    assert quiet.x.limits == quiet.y.limits == storm.x.limits
    assert np.nansum(quiet.cells.values) < np.nansum(storm.cells.values)


def test_empty_figures_are_left_out_and_so_is_a_chapter_with_nothing_to_say(subjects, shown):
    chapter, subject = subjects["prediction"]
    only_published = replace(shown["prediction-hold"], cells=None, series=shown["prediction-hold"].series[-3:])
    section = chapter_section(replace(chapter, draw=lambda _: [only_published]), subject, 5, 5)
    render = templates().get_template("parts.html").module.chapter
    page = render(section)
    assert ("<figure" in page, chapter.explanation[:30] in page, "<li>" in page) == (False, False, True)
    assert not render(section | {"findings": [], "tables": {}}).strip()


def test_the_manual_has_the_figures_that_no_data_change_and_names_the_others(shown, downloads):
    manual = (DOCS / "figures.md").read_text("utf-8")
    for chart in runpy.run_path(str(DOCS / "figures.py"))["charts"]():
        assert chart.name in {chart.name for chart in downloads} - set(shown)
        assert f"]({chart.name}.png)" in manual
        assert (DOCS / f"{chart.name}.png").is_file()
    patterns = [re.sub("[A-Z]+", ".+", name) for name in re.findall(r"`([A-Za-z]+-[\w-]+)`", manual)]
    assert [name for name in shown if not re.fullmatch("|".join(patterns), name)] == []
