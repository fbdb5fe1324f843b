"""The local-area user: the differential carrier-smoothed delay on an approach, against the budgets."""

from iono_pipeline.analyses.approach.analysis import APPROACH, SKY_STEP_DEG, approach_table

__all__ = ["APPROACH", "SKY_STEP_DEG", "approach_table"]
