"""A piece of work, and the key of the unit that it makes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import xarray as xr
from pydantic_core import to_json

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
    return checksum(to_json(value))


def perform(units: Units, work: Work) -> bytes:
    """Build and commit a unit on a worker, and return its attributes as JSON.

    A forgiven failure is returned and not stored, so it is tried again.
    """
    try:
        dataset = work.stage.build(units, *work.arguments)
    except Exception as error:
        if isinstance(error, StoreError) or not work.stage.forgiving:
            raise
        expected = isinstance(error, InputError)
        return to_json({"failure": str(error) if expected else f"unexpected {type(error).__name__}: {error}"[:300]})
    units.write(work.unit, dataset)
    return to_json(dataset.attrs)
