"""Naming what a run drops of a user's earlier choices."""

import json
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence

from iono_pipeline.analyses import ANALYSES, STRATA
from iono_pipeline.catalog.exclusions import Exclusion
from iono_pipeline.pipeline.requests.earlier_choices import (
    EXCLUSIONS,
    Choices,
    Earlier,
    by_key,
    holds,
    is_among,
    unusual,
)
from iono_pipeline.pipeline.requests.request import Request
from iono_pipeline.store.history import History
from iono_pipeline.store.manifest import View

_ALL_EVENTS = "all events together"
_MOST_NAMED = 8


class Notice:
    """Tells the user of each loss once, as soon as it is known. `warnings` are those that have been given."""

    def __init__(self, history: History, request: Request, say: Callable[[str], None]) -> None:
        self.warnings: list[str] = []
        self._history, self._request, self._say = history, request, say
        self._earlier = Earlier.read(history, request.event)
        self._has_advised = request.carries_on
        self._only: Collection[str] = ()

    def before_the_work(self, only: Collection[str]) -> None:
        """Name the settings, exclusions, references and strata that the request lacks."""
        request, warnings, settings = self._request, [], []
        self._only = only
        for remark in request.remarks:
            self._say(remark)
        if choices := self._earlier.of_event:
            settings = _settings(choices, request, only)
            kept = request.settings.exclusions.intervals
            exclusions = [interval for interval in choices.settings.exclusions.intervals if interval not in kept]
            warnings += _warning("settings", request.event, settings)
            warnings += _warning("exclusions", request.event, map(_described, exclusions))
            warnings += _warning("references", request.event, _references(choices, request))
            if STRATA in choices.analyses and STRATA not in only:
                redone = [name for name in choices.analyses if name in only and ANALYSES[name].stratified]
                warnings += _warning("strata", request.event, redone)
        if not request.part:
            further = [setting for setting in _settings(self._earlier.of_all, request, only) if setting not in settings]
            warnings += _warning("settings", _ALL_EVENTS, further)
        self._warn(warnings)

    def in_a_dry_run(self, only: Collection[str]) -> None:
        """Name the products that last only if the samples stay as they are, which a dry run cannot know."""
        of_event = self._earlier.view.products
        of_all = [name for name in self._earlier.everything.products if ANALYSES[name].opt_in]
        warnings = []
        for owner, products in ((self._request.event, of_event), (_ALL_EVENTS, of_all)):
            unasked = [name for name in products if name not in only]
            warnings += [f"{line}, if the samples change" for line in _warning("products", owner, unasked)]
        self._warn(warnings)

    def before_the_commit(self, view: View) -> None:
        """Name the days, stations and products that the event's new view lacks. One without samples replaces none."""
        if not view.samples:
            return
        before, event = self._earlier.view, self._request.event
        self._warn_of_products(event, self._earlier.of_event, [n for n in before.products if n not in view.products])
        if gone := sorted({*before.days, *before.stations} - {*view.days, *view.stations}):
            dropped = " ".join(gone if len(gone) <= _MOST_NAMED else [*gone[:_MOST_NAMED], "..."])
            advice = "To keep both, run them under different --event names."
            self._give(f"Warning: this replaces the event {event}, and drops its {dropped}. {advice}")

    def after_the_commit(self) -> None:
        """Name what the global product has lost."""
        products = self._history.head().everything.products
        gone = [name for name in self._earlier.everything.products if name not in products]
        self._warn_of_products(_ALL_EVENTS, self._earlier.of_all, gone)

    def _warn_of_products(self, owner: str, choices: Choices | None, gone: Sequence[str]) -> None:
        """A product that was not asked for takes its settings with it."""
        unasked = tuple(f"{name}." for name in gone if name not in self._only)
        settings = (
            [line for line in _settings(choices, self._request, gone) if line.startswith(unasked)] if choices else []
        )
        self._warn([*_warning("products", owner, gone), *_warning("settings", owner, settings)])

    def _warn(self, warnings: Sequence[str]) -> None:
        """Give warnings of losses that carrying on would prevent."""
        for warning in warnings:
            self._give(warning)
        if warnings and not self._has_advised:
            self._has_advised = True
            self._say("To start from the earlier settings, exclusions and products, run with --carry-on.")

    def _give(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)
            self._say(warning)


def _warning(kind: str, owner: str, items: Iterable[str]) -> list[str]:
    listed = "; ".join(items)
    return [f"Warning: this run drops these {kind} of {owner}: {listed}"] if listed else []


def _settings(choices: Choices, request: Request, only: Collection[str]) -> list[str]:
    """A product that is not asked for keeps its settings for as long as it lasts."""
    unasked = [name for name in choices.analyses if name not in only and name != STRATA]
    spared, values = [EXCLUSIONS, *unasked], by_key(request.settings)
    dropped = []
    for key, earlier in unusual(choices.settings).items():
        if is_among(key, spared) or holds(values[key], earlier):
            continue
        if isinstance(earlier, dict):
            lost = [name for name in earlier if values[key].get(name) != earlier[name]]
            dropped += [f"{key}.{name}={_text(earlier[name])}" for name in lost if f"{key}.{name}" not in request.given]
        elif not is_among(key, request.given):
            dropped.append(f"{key}={_text(earlier)} (now {_text(values[key])})")
    return dropped


def _text(value: object) -> str:
    """As --set takes it."""
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))


def _described(interval: Exclusion) -> str:
    which = " ".join(filter(None, [interval.station, interval.satellite])) or "everything"
    return f"{which} from {interval.start.isoformat()} to {interval.end.isoformat()} ({interval.reason})"


def _references(choices: Choices, request: Request) -> Iterator[str]:
    kept = request.references.of_catalog | request.references.of_event
    for quantity, reference in (choices.references.of_catalog | choices.references.of_event).items():
        if quantity not in kept:
            yield f"{quantity}={reference.value:g} ({reference.source})"
