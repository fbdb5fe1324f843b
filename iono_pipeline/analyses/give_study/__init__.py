"""The Storms paper's GIVE study: the simulator's ionosphere and errors, along the run's lines of sight."""

from iono_pipeline.analyses.give_study.analysis import GIVE_STUDY

__all__ = ["GIVE_STUDY"]
