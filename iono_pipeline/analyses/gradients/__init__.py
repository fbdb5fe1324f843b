"""Gradients over short distances: between two stations, along one track, and across moving fronts."""

from iono_pipeline.analyses.gradients.analysis import GRADIENTS
from iono_pipeline.analyses.gradients.tables import PERCENTS, gradients_table

__all__ = ["GRADIENTS", "PERCENTS", "gradients_table"]
