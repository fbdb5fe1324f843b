"""The correction grid of the whole network through time, and how often each grid point is monitored."""

from iono_pipeline.analyses.grid.analysis import GRID

__all__ = ["GRID"]
