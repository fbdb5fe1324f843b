"""Prediction error: how far the slant delay strays from holding its value, or from a straight line."""

from iono_pipeline.analyses.prediction.analysis import PREDICTION

__all__ = ["PREDICTION"]
