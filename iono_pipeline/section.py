"""The base of every group of settings."""

from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator
from pydantic_core import PydanticCustomError

from iono_pipeline.spelling import near_matches, nearest_in_words


class Section(BaseModel):
    """Frozen settings that refuse an unknown key and name every valid one that is near it."""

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
                raise unknown_key(str(key), cls._advice(str(key), values[key]))
        return values

    @classmethod
    def _advice(cls, key: str, value: Any) -> str:
        settings = cls.dotted_keys()
        if key in settings:
            section, _, name = key.partition(".")
            return f"here the section '{section}' is a mapping, with '{name}' inside it"
        sections = [name for name in cls.model_fields if name not in settings]
        if sections and isinstance(value, dict) and value:  # a mistyped section, with a setting inside it
            matches = near_matches(f"{key}.{next(iter(value))}", settings)
        else:
            matches = near_matches(key, [*settings, *sections])
        return nearest_in_words(matches)


def unknown_key(key: str, advice: str) -> PydanticCustomError:
    return PydanticCustomError("unknown_key", "unknown key '{key}'; {advice}", {"key": key, "advice": advice})
