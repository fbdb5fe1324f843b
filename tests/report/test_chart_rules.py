"""What holds for every chart, on charts made by hand."""

import numpy as np
import pytest

from iono_pipeline.charts.chart import Axis, Cells, Chart, Frame, Label, Rule, Scale, Series
from iono_pipeline.report.interactive import plotly_figure
from iono_pipeline.report.paper import paper_figure

X, BLANK = np.array([1.0, 2.0]), np.full(2, np.nan)
DATA = Series("Data", X, X)


def chart_of(*series, **parts):
    return Chart("name", "Title", parts.pop("x", Axis("x")), parts.pop("y", Axis("y")), series, **parts)


def legend_of(figure):
    return [text.get_text() for legend in figure.legends for text in legend.get_texts()]


@pytest.mark.parametrize(
    ("chart", "empty"),
    [
        (chart_of(), True),
        (chart_of(Series("Data", X, BLANK), rules=[Rule("Required", 1)]), True),
        (chart_of(Series("", X, X), Series("Published", X, X, reference=True)), True),
        (chart_of(cells=Cells(X, X, BLANK[:1, None])), True),
        (chart_of(cells=Cells(X, X, X[:1, None])), False),
        (chart_of(frames=[Frame("a", [Series("Data", X, BLANK)]), Frame("b", [DATA])]), False),
        (chart_of(DATA), False),
    ],
)
def test_only_the_data_keep_a_chart_from_being_empty(chart, empty):
    assert chart.is_empty == empty


def test_a_rule_beyond_the_data_is_inside_the_axes_in_the_legend_and_in_the_table():
    chart = chart_of(DATA, Series("Nothing", X, BLANK), rules=[Rule("Required", 9)])
    figure = paper_figure(chart)
    assert figure.axes[0].get_ylim()[1] > 9
    assert legend_of(figure) == ["Data", "Required"]
    assert chart.table().query("series == 'Required'")["y"].tolist() == [9]
    (shape,) = plotly_figure(chart)["layout"]["shapes"]
    assert (shape["name"], shape["y0"], shape["y1"], shape["xref"]) == ("Required", 9, 9, "x domain")


def test_times_serve_as_limits_rules_labels_and_edges_of_cells():
    times = np.array(["2003-10-29", "2003-10-30", "2003-10-31"], "datetime64[s]")
    chart = chart_of(
        x=Axis("x", limits=(times[0], times[2])),
        y=Axis("y", log=True),
        cells=Cells(times, X, X[None]),
        scale=Scale("z"),
        rules=[Rule("Onset", times[1], axis="x")],
        labels=[Label("Here", times[1], 100)],
    )
    layout = plotly_figure(chart)["layout"]
    assert layout["xaxis"]["range"] == ["2003-10-29T00:00:00", "2003-10-31T00:00:00"]
    assert (layout["annotations"][0]["x"], layout["annotations"][0]["y"]) == (layout["shapes"][0]["x0"], 2)
    assert np.ptp(paper_figure(chart).axes[0].get_xlim()) == 2


def test_the_readers_words_are_drawn_and_the_table_keeps_the_keys():
    series = Series("a_key", np.array(["b_key"], object), X[:1], mark="bars")
    chart = chart_of(series, words={"a_key": "First", "b_key": "Second"})
    (trace,) = plotly_figure(chart)["data"]
    assert (trace["name"], trace["x"], legend_of(paper_figure(chart))) == ("First", ["Second"], ["First"])
    assert chart.table().loc[0, ["series", "x"]].tolist() == ["a_key", "b_key"]


@pytest.mark.parametrize(
    ("days", "stamp"),
    [(["2003-10-31", "2003-10-29", "2003-10-30"], "2003-10-29 to 2003-10-31"), (["2003-10-29"], "2003-10-29")],
)
def test_a_stamp_gives_the_event_and_its_first_and_last_day(days, stamp):
    assert paper_figure(chart_of(DATA).stamped("storm", days)).axes[0].get_title("left") == f"storm, {stamp}"


def test_a_chart_does_not_open_on_a_blank_frame():
    frames = [Frame(label, [Series("Data", X, y)]) for label, y in (("a", BLANK), ("b", X * [1, np.nan]), ("c", X))]
    assert [plotly_figure(chart_of(frames=frames, shown=shown))["shown"] for shown in range(3)] == [2, 1, 2]
    assert paper_figure(chart_of(frames=frames)).get_suptitle() == "Title, c"


def test_a_level_is_a_line_across_its_own_group_of_bars():
    names = np.array(["first", "second"], object)
    chart = chart_of(Series("Data", names, X, mark="bars"), Series("Required", names, X * [np.nan, 2], mark="levels"))
    (shape,) = plotly_figure(chart)["layout"]["shapes"]
    assert [shape[end] for end in ("x0", "y0", "x1", "y1")] == pytest.approx([0.54, 4, 1.46, 4])
    assert paper_figure(chart).axes[0].collections[0].get_segments()[1].ravel() == pytest.approx([0.54, 4, 1.46, 4])


def test_points_on_a_colour_scale_have_one_plain_colour_in_the_legend():
    coloured = Series("Data", X, X, mark="dots", values=X)
    points, sample = plotly_figure(chart_of(coloured, scale=Scale("Value")))["data"]
    assert (points["showlegend"], points["marker"]["color"]) == (False, [1, 2])
    assert (sample["showlegend"], sample["marker"]["color"]) == (True, coloured.colour)
    assert sample["legendgroup"] == points["legendgroup"]
