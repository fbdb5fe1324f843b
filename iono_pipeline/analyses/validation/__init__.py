"""Hold-out validation: each estimator's corrections against the delays at stations that it never saw."""

from iono_pipeline.analyses.validation.analysis import VALIDATION

__all__ = ["VALIDATION"]
