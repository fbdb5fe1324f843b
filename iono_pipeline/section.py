"""The base of every group of settings."""

from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator
from pydantic_core import PydanticCustomError


class Section(BaseModel):
    """Frozen settings that refuse an unknown key and name the nearest valid one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True)

    @classmethod
    def dotted_keys(cls) -> list[str]:
        """Every setting, with the names of nested sections before it."""
        keys = []
        for name, field in cls.model_fields.items():
            if isinstance(field.default, Section):
                keys += [f"{name}.{key}" for key in field.default.dotted_keys()]
            else:
                keys.append(name)
        return keys

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        for key in values if isinstance(values, dict) else ():
            if key not in cls.model_fields:
                spellings = {known.rpartition(".")[2]: known for known in cls.dotted_keys()}
                spellings |= {name: name for name in cls.model_fields}
                nearest = get_close_matches(str(key), spellings, n=1, cutoff=0)[0]
                names = {"key": str(key), "nearest": spellings[nearest]}
                raise PydanticCustomError("unknown_key", "unknown key '{key}'; the nearest is '{nearest}'", names)
        return values
