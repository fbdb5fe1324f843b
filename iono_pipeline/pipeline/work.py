"""A piece of work, and the key of the unit that it makes."""

import dataclasses
import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import xarray as xr
from pydantic import BaseModel

from iono_pipeline.errors import InputError, StoreError
from iono_pipeline.store.encoding import checksum
from iono_pipeline.store.units import Units

Attributes = dict[str, Any]


@dataclass(frozen=True)
class Stage:
    """`build(units, *arguments)` returns the unit. Raise `version` whenever it would return something else.

    A failure in a `forgiving` stage costs that one unit; in any other it stops the run.
    """

    name: str
    version: int
    build: Callable[..., xr.Dataset]
    forgiving: bool = False

    def work(self, *arguments: Any, unkeyed: tuple[Any, ...] = ()) -> "Work":
        """The key is a hash of the arguments themselves, so it cannot miss a setting that the work depends on."""
        return Work(self, f"{self.name}/{digest([self.version, arguments])}", (*arguments, *unkeyed))


@dataclass(frozen=True)
class Work:
    stage: Stage
    unit: str
    arguments: tuple[Any, ...]


def digest(value: Any) -> str:
    return checksum(json.dumps(value, sort_keys=True, default=_plain).encode())


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if dataclasses.is_dataclass(value):
        return vars(value)
    raise TypeError(f"{type(value).__name__} cannot be part of a key")


def perform(units: Units, work: Work) -> Attributes:
    """Build and commit a unit on a worker. A forgiven failure is returned and not stored, so it is tried again."""
    try:
        dataset = work.stage.build(units, *work.arguments)
    except Exception as error:
        if isinstance(error, StoreError) or not work.stage.forgiving:
            raise
        expected = isinstance(error, InputError)
        return {"failure": str(error) if expected else f"unexpected {type(error).__name__}: {str(error)[:300]}"}
    units.write(work.unit, dataset)
    return json.loads(json.dumps(dataset.attrs))  # as a later run will read them
