"""Decorrelation: how the difference of vertical delay between pierce points grows with their distance."""

from iono_pipeline.analyses.decorrelation.analysis import DECORRELATION

__all__ = ["DECORRELATION"]
