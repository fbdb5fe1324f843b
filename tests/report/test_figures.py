import io

import pandas as pd

from iono_pipeline.products.export import write_csv
from iono_pipeline.products.selection import Selection
from iono_pipeline.report.files import all_charts
from iono_pipeline.report.paper import render_chart
from iono_pipeline.simulation.scenario import TRUE_DELAYS
from iono_pipeline.store.history import History


def charts_of(result):
    return all_charts(Selection.of_run(History(result.store.url), result.id))


def test_every_figure_has_its_own_name_labelled_axes_and_data_that_read_back(full_run):
    charts = charts_of(full_run)
    assert len({chart.name for chart in charts}) == len(charts) > 50
    for chart in charts:
        write_csv(iter([table := chart.table()]), text := io.BytesIO())
        back = pd.read_csv(io.BytesIO(text.getvalue()), index_col=False, low_memory=False)
        assert (list(back), len(back), back["simulated"].all()) == (list(table), len(table), True), chart.name
        assert {chart.x.label, chart.y.label} <= set(back), chart.name


def test_the_figures_of_a_few_samples_can_be_drawn_for_a_paper(run, storm, tmp_path):
    pd.read_parquet(storm / TRUE_DELAYS).query("time < '2003-10-29 22:04'").to_parquet(tmp_path / "short.parquet")
    charts = charts_of(run(tmp_path, only=["rates", "worst", "gradients", "validation", "strata"]))
    assert len(charts) > 10
    assert {render_chart(chart, ("pdf",))["pdf"][:4] for chart in charts} == {b"%PDF"}
