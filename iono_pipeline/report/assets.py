"""The scripts and styles that the report holds and the dashboard serves."""

from functools import cache
from importlib.metadata import distribution
from importlib.resources import files
from pathlib import Path

from isal import igzip


def static_text(name: str) -> str:
    return files("iono_pipeline.report").joinpath("static", name).read_text("utf-8")


@cache
def packed_plotly() -> bytes:
    """plotly.js as its Python package ships it, gzipped."""
    script = Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))
    return igzip.compress(script.read_bytes(), 2, mtime=0)
