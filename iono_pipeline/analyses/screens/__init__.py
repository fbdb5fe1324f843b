"""Further ways to tame the linear prediction's errors, and what each costs in denied predictions."""

from iono_pipeline.analyses.screens.analysis import SCREENING

__all__ = ["SCREENING"]
