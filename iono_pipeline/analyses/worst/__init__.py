"""The worst distinct events behind each maximum of the prediction errors, each with its origin and a verdict."""

from iono_pipeline.analyses.worst.analysis import WORST

__all__ = ["WORST"]
