"""The units that list a day's station-days."""

import xarray as xr

from iono_pipeline.store.manifest import DayRecord
from iono_pipeline.store.units import Units

DAYS = "days"


def store_day(units: Units, record: DayRecord) -> str:
    return units.add(DAYS, xr.Dataset(attrs=record.model_dump(mode="json")))


def read_day(units: Units, unit: str) -> DayRecord:
    return DayRecord.model_validate(units.read(unit).attributes)
