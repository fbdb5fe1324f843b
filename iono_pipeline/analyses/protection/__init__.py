"""The user's view: position errors against protection levels at withheld stations, and availability."""

from iono_pipeline.analyses.protection.analysis import PROTECTION

__all__ = ["PROTECTION"]
