"""The one settings model: the reading and truth stages, and a section for each analysis."""

import json
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from pydantic import Field, ValidationError, ValidationInfo, create_model, field_validator

from iono_pipeline.analyses import ANALYSES
from iono_pipeline.analyses.core.strata import StrataSettings
from iono_pipeline.catalog.exclusions import ExclusionSettings
from iono_pipeline.errors import UsageError
from iono_pipeline.formats.time_scale import TimeScale
from iono_pipeline.formats.unpack import MAX_UNPACKED_BYTES
from iono_pipeline.gnss.signals import BAND_PAIRS, SYSTEMS
from iono_pipeline.section import Section, unknown_key
from iono_pipeline.spelling import suggestion
from iono_pipeline.truth.settings import ArcSettings, BiasSettings, GeometrySettings, VotingSettings


class ReadingSettings(Section):
    systems: str = Field(
        "G",
        title="Satellite systems",
        description="The satellite systems that are read, one letter for each: G GPS, R GLONASS, E Galileo, C "
        "BeiDou, J QZSS. For example, GE reads GPS and Galileo.",
    )
    max_unpacked_mib: int = Field(
        MAX_UNPACKED_BYTES >> 20,
        ge=1,
        le=1 << 16,
        title="Largest unpacked file",
        description="The size limit of an input file once it is unpacked, in MiB. A larger file is refused and "
        "listed as lost.",
    )
    default_sigma_m: float = Field(
        0.03,
        gt=0,
        title="Sigma of imported delays",
        description="The uncertainty, in metres, that is given to the rows of an imported delay table which states "
        "none. It has no effect on RINEX files.",
    )
    table_time_scale: TimeScale = Field(
        "auto",
        title="Time scale of imported delays",
        description="Whether the times of an imported delay table are GPS time or UTC. With auto, this is worked "
        "out from each table's own times. It has no effect on RINEX files.",
    )

    @field_validator("table_time_scale", mode="before")
    @classmethod
    def _any_letter_case(cls, value: Any) -> Any:
        return value.lower() if isinstance(value, str) else value

    @field_validator("systems", mode="before")
    @classmethod
    def _known_systems(cls, value: Any) -> str:
        letters = set("".join(map(str, value if isinstance(value, list) else [value])).upper()) - set(", ")
        if not letters or not letters <= set(BAND_PAIRS):
            raise ValueError("give one letter for each system, from G, R, E, C and J")
        return "".join(system for system in SYSTEMS if system in letters)


class _SharedSettings(Section):
    reading: ReadingSettings = ReadingSettings()
    geometry: GeometrySettings = GeometrySettings()
    arcs: ArcSettings = ArcSettings()
    biases: BiasSettings = BiasSettings()
    voting: VotingSettings = VotingSettings()
    exclusions: ExclusionSettings = ExclusionSettings()
    strata: StrataSettings = StrataSettings()


if TYPE_CHECKING:
    _AllSettings = _SharedSettings
else:
    _sections = {name: (analysis.settings, analysis.settings()) for name, analysis in ANALYSES.items()}
    _AllSettings = create_model("_AllSettings", __base__=_SharedSettings, **_sections)


class Settings(_AllSettings):
    """Every setting, by section: `Settings(prediction={"max_slope_mm_s": 2})`."""

    @field_validator("*", mode="before")
    @classmethod
    def _look_in_every_section(cls, values: Any, place: ValidationInfo) -> Any:
        """A key that its own section lacks may be right in another."""
        known = type(cls.model_fields[str(place.field_name)].default).model_fields
        for key in values if isinstance(values, dict) else ():
            if key not in known:
                raise unknown_key(str(key), suggestion(f"{place.field_name}.{key}", cls.dotted_keys()))
        return values

    def changed(self, changes: Mapping[str, Any]) -> "Settings":
        """A copy with changes, whose keys are dotted: `{"prediction.max_slope_mm_s": 2}`."""
        values = self.model_dump()
        for key, value in changes.items():
            *sections, name = key.split(".")
            place = values
            for section in sections:
                if not isinstance(place := place.setdefault(section, {}), dict):
                    raise UsageError(f"setting {key}: '{section}' has no parts")
            place[name] = value
        try:
            return Settings.model_validate(values)
        except ValidationError as error:
            raise UsageError(explain(error)) from None


def explain(error: ValidationError) -> str:
    problems = []
    for problem in error.errors():
        key, message = ".".join(map(str, problem["loc"])), problem["msg"].removeprefix("Value error, ")
        given = "" if isinstance(problem["input"], dict) else f" (got {problem['input']!r})"
        problems.append(f"{key}: {message}{given}" if key else message)
    return "; ".join(problems)


def setting_limits(schema: Mapping[str, Any]) -> str:
    """The choices or the range in a setting's JSON schema."""
    signs = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
    return ", ".join(schema.get("enum") or [f"{sign} {schema[key]}" for key, sign in signs.items() if key in schema])


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """`KEY=VALUE` texts. A value that begins with a bracket or brace is JSON."""
    changes: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not equals or not key:
            raise UsageError(f"--set needs KEY=VALUE, as in prediction.max_slope_mm_s=2, and got '{assignment}'")
        try:
            changes[key] = json.loads(value) if value.startswith(("[", "{")) else value
        except ValueError as error:
            raise UsageError(f"{key}: '{value}' is not valid JSON ({error})") from None
    return changes
