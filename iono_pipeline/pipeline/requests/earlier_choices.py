"""What a user chose for earlier runs, as the store records it, and carrying that on into a new run."""

import contextlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import getitem
from typing import Any

from iono_pipeline.analyses import ANALYSES, STRATA
from iono_pipeline.catalog.model import Catalog
from iono_pipeline.errors import DamagedRecordError
from iono_pipeline.pipeline.requests.request import Request
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.store.history import History
from iono_pipeline.store.manifest import RunReferences, View

EXCLUSIONS = "exclusions.intervals"
# A store records every setting, so a default that has grown since would look like a user's choice.
_EARLIER_DEFAULTS = {"strata.by": ["station", "system", "elevation", "zone", "local_time", "kp"]}
Changes = Settings | Mapping[str, Any] | None


@dataclass(frozen=True)
class Choices:
    """`analyses` are those that have a product, and `strata` if any of them is stratified."""

    settings: Settings = field(default_factory=Settings)
    analyses: tuple[str, ...] = ()
    references: RunReferences = field(default_factory=RunReferences)

    @classmethod
    def of_view(cls, history: History, view: View, settings: Mapping[str, Any], references: RunReferences) -> "Choices":
        """A product that a run kept without asking for it has settings of its own, which count over the run's."""
        sections, analyses = dict(settings), [name for name in view.products if name in ANALYSES]
        found = history.units.attributes([view.products[name] for name in analyses])
        strata = None
        for name, attributes in zip(analyses, found, strict=True):
            if attributes:
                sections[name] = sections.get(name, {}) | attributes["settings"]
                strata = strata or attributes.get("strata_settings")
        if strata:
            analyses.append(STRATA)
            sections.setdefault(STRATA, strata)
        return cls(_known_settings(sections), tuple(analyses), references)


@dataclass(frozen=True)
class Earlier:
    """An event's standing `run` with its `view` and choices, if it has one, and the global view with its choices."""

    run: str = ""
    view: View = field(default_factory=View)
    of_event: Choices | None = None
    everything: View = field(default_factory=View)
    of_all: Choices = field(default_factory=Choices)

    @classmethod
    def read(cls, history: History | None, event: str) -> "Earlier":
        if history is None:
            return cls()
        run, manifest = history.standing(event)
        everything = history.head().everything
        of_all = Choices.of_view(history, everything, {}, RunReferences())
        if manifest is None:
            return cls(run, everything=everything, of_all=of_all)
        of_event = Choices.of_view(history, manifest.view, manifest.settings, manifest.references)
        return cls(run, manifest.view, of_event, everything, of_all)

    @property
    def _choices(self) -> Choices:
        """A new event takes those of the global product, which it would otherwise change."""
        return self.of_event or self.of_all

    def with_changes(self, changes: Changes, catalog: Catalog) -> dict[str, Any]:
        """The earlier settings and then the `changes`, by dotted key. Exclusions and entries by station add up."""
        if self.run and self.of_event is None:
            raise DamagedRecordError(f"the record of run {self.run} is damaged, so there is nothing to carry on")
        carried, of_catalog = by_key(self._choices.settings), Settings.model_validate(catalog.settings)
        if self.of_event is None:  # the global product's settings say nothing of those that are at their defaults
            carried = by_key(of_catalog) | unusual(self._choices.settings)
        for key, value in by_key(of_catalog).items():
            carried[key] = _over(carried[key], value)
        given = as_changes(changes)
        changed = by_key(Settings().changed(carried | given))
        merged = {key: _over(value, carried[key]) for key, value in changed.items()}
        merged[EXCLUSIONS] = [*carried[EXCLUSIONS], *changed[EXCLUSIONS], *by_key(of_catalog)[EXCLUSIONS]]
        return merged

    def carried_into(self, request: Request, catalog: Catalog) -> Request:
        """The request, whose settings come from `with_changes`, with the earlier products and references too."""
        in_force = by_key(request.settings)
        overruled = [
            f"{key} stays {in_force[key]}, though the catalog has {value}; --set changes it"
            for key, value in unusual(Settings.model_validate(catalog.settings)).items()
            if key != EXCLUSIONS and not is_among(key, request.given) and not holds(in_force[key], value)
        ]
        return replace(
            request,
            carries_on=True,
            analyses=tuple(dict.fromkeys([*self._choices.analyses, *self.of_all.analyses])),
            references=self._choices.references,
            builds_on=self.run,
            remarks=[*request.remarks, *overruled],
        )


def by_key(settings: Settings) -> dict[str, Any]:
    """Every setting in its JSON form, by dotted key."""
    values = settings.model_dump(mode="json")
    return {key: reduce(getitem, key.split("."), values) for key in Settings.dotted_keys()}


def _known_settings(sections: Mapping[str, Any]) -> Settings:
    """Without any that only another release has, and with today's defaults for those of earlier ones."""
    known = {}
    for key in Settings.dotted_keys():
        with contextlib.suppress(KeyError):
            known[key] = reduce(getitem, key.split("."), sections)
    for key, default in _EARLIER_DEFAULTS.items():
        if known.get(key) == default:
            del known[key]
    return Settings().changed(known)


def unusual(settings: Settings) -> dict[str, Any]:
    """The settings that differ from their defaults, by dotted key."""
    defaults = by_key(Settings())
    return {key: value for key, value in by_key(settings).items() if value != defaults[key]}


def as_changes(changes: Changes) -> dict[str, Any]:
    """By dotted key. A Settings object stands for the settings that it was given."""
    if not isinstance(changes, Settings):
        return dict(changes or {})
    given = {}
    for key, value in by_key(changes).items():
        *sections, name = key.split(".")
        if name in reduce(getattr, sections, changes).model_fields_set:
            given[key] = value
    return given


def is_among(key: str, keys: Collection[str]) -> bool:
    """Whether a setting, or a section that holds it, is one of some dotted keys."""
    return any(f"{key}.".startswith(f"{other}.") for other in keys)


def holds(value: Any, earlier: Any) -> bool:
    """Whether a setting still has an earlier value. One with entries by station may have gained more."""
    return bool(earlier.items() <= value.items() if isinstance(earlier, dict) else earlier == value)


def _over(value: Any, other: Any) -> Any:
    return other | value if isinstance(value, dict) else value
