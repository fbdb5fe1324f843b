"""The undersampled threat model, by data deprivation."""

from iono_pipeline.analyses.threats.analysis import THREATS

__all__ = ["THREATS"]
