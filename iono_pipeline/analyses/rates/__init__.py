"""Rates of change of the slant and the vertical delay, for each station and pooled, and limits beyond them."""

from iono_pipeline.analyses.rates.analysis import RATES
from iono_pipeline.analyses.rates.settings import RateSettings
from iono_pipeline.analyses.rates.tables import QUANTITIES, rates_table

__all__ = ["QUANTITIES", "RATES", "RateSettings", "rates_table"]
