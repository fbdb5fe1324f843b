"""Summaries: what the client worked out from many units, stored so that the next run needs one look-up for it."""

from typing import Any

import xarray as xr

from iono_pipeline.pipeline.engine.work import Result, as_attributes, as_record, digest
from iono_pipeline.store.units import Units

_SUMMARIES = "summaries"


def summary_unit(*inputs: Any) -> str:
    """The name of the summary of some `inputs`, which must hold all that it depends on."""
    return f"{_SUMMARIES}/{digest(inputs)}"


def read_summary(units: Units, unit: str, kind: type[Result]) -> Result | None:
    (attributes,) = units.attributes([unit])
    return None if attributes is None else as_record(kind, attributes)


def write_summary(units: Units, unit: str, summary: object) -> None:
    dataset = xr.Dataset(attrs=as_attributes(summary))
    if units.attributes([unit]) != [dataset.attrs]:
        units.write(unit, dataset)
