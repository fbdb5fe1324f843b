"""Validation and the user's view again, with a synthetic plume or front added to the supertruth."""

from iono_pipeline.analyses.injection.analysis import INJECTION

__all__ = ["INJECTION"]
