"""A piece of work, the key of the unit that it makes, and its typed result."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, Generic, TypeVar, cast

import xarray as xr
from pydantic import TypeAdapter
from pydantic_core import to_json

from iono_pipeline.errors import InputError, StoreError
from iono_pipeline.store.encoding import checksum
from iono_pipeline.store.units import Members, Units

Result = TypeVar("Result")
Attributes = dict[str, Any]


@dataclass(frozen=True)
class Failure:
    """The result of work that made no unit. It is not stored, so the next run tries again."""

    reason: str


@dataclass(frozen=True)
class Stored:
    """The result of work of which the client needs to know only that it is done."""


@dataclass(frozen=True)
class Stage(Generic[Result]):
    """A kind of work. `build(units, *arguments)` returns the unit, whose attributes are read as a `result`.

    Raise `version` whenever `build` would return something else. An error in a `forgiving` stage costs that one
    unit; in any other it stops the run. A unit may name further units in its attribute `outputs`, and unless
    `checks_outputs` is off, it counts as stored only while they are. Users see the count under `label`.
    Workers take tasks of a higher `priority` first.
    """

    name: str
    version: int
    build: Callable[..., xr.Dataset | Members]
    result: type[Result]
    label: str = ""
    forgiving: bool = False
    checks_outputs: bool = True
    priority: int = 0

    def work(self, *arguments: Any, unkeyed: tuple[Any, ...] = ()) -> "Work[Result]":
        """The key is a hash of the arguments themselves, so it cannot miss a setting that the work depends on."""
        return Work(self, f"{self.name}/{digest([self.version, arguments])}", (*arguments, *unkeyed))


@dataclass(frozen=True)
class Work(Generic[Result]):
    stage: Stage[Result]
    unit: str
    arguments: tuple[Any, ...]


def digest(value: Any) -> str:
    return checksum(to_json(value))


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def as_attributes(record: object) -> Attributes:
    """A dataclass in the form that a unit stores, without the fields that have their defaults."""
    kind: type = type(record)
    return _adapter(kind).dump_python(record, mode="json", exclude_defaults=True)


def as_record(kind: type[Result], attributes: Attributes) -> Result:
    return _adapter(cast(type, kind)).validate_python(attributes)


def perform(units: Units, work: Work[Any]) -> Attributes | Failure:
    """Build and commit a unit, and return its attributes. This is what runs on a worker."""
    try:
        contents = work.stage.build(units, *work.arguments)
    except Exception as error:
        if isinstance(error, StoreError) or not work.stage.forgiving:
            raise
        if isinstance(error, InputError):
            return Failure(str(error))
        return Failure(f"unexpected {type(error).__name__}: {error}"[:300])
    units.write(work.unit, contents)
    return contents.attrs if isinstance(contents, xr.Dataset) else {}
