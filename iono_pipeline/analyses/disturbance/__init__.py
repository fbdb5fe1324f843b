"""When and where the ionosphere was disturbed: ROTI, AATR, and the delay through time."""

from iono_pipeline.analyses.disturbance.analysis import DISTURBANCE

__all__ = ["DISTURBANCE"]
