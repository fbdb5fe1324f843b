"""The figures that a user holds the threat model to."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, StringConstraints, model_validator

from iono_pipeline.section import Section


class UserReference(Section):
    value: float = Field(ge=0, description="In the unit that the table threat-model gives the quantity.")
    source: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=500)]

    @model_validator(mode="before")
    @classmethod
    def _refuse_a_bare_value(cls, given: Any) -> Any:
        if not isinstance(given, dict | cls):
            raise ValueError("give a value and its source, as in {value: 100, source: our requirement}")
        return given


def _none_as_empty(given: Any) -> Any:
    return {} if given is None else given


References = Annotated[dict[str, UserReference], BeforeValidator(_none_as_empty)]
