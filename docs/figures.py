"""Draws the figures of figures.md, which no measurement changes: `python docs/figures.py`."""

from pathlib import Path

from iono_pipeline.analyses.approach.analysis import profile_table, sky_table
from iono_pipeline.analyses.approach.figures import geometry_charts
from iono_pipeline.analyses.approach.settings import ApproachSettings
from iono_pipeline.charts.chart import Chart
from iono_pipeline.report.paper import paper_figure


def charts() -> list[Chart]:
    settings = ApproachSettings()
    return geometry_charts(profile_table(settings), sky_table(), settings.model_dump())


if __name__ == "__main__":
    for chart in charts():
        paper_figure(chart).savefig(Path(__file__).with_name(f"{chart.name}.png"), dpi=100)
