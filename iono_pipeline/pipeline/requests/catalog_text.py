"""A stored event's settings, exclusions and references as a catalog that gives them again."""

from typing import Any

import yaml

from iono_pipeline.analyses import ANALYSES, STRATA
from iono_pipeline.errors import UsageError
from iono_pipeline.pipeline.requests.earlier_choices import EXCLUSIONS, Choices, unusual
from iono_pipeline.products.selection import Selection
from iono_pipeline.store.history import History


def catalog_text(history: History, event: str | None) -> str:
    """YAML with the settings that differ from their defaults. A store's only event need not be named."""
    manifests = Selection.of_event(history, history.head(), event).whole_manifests()
    if len(manifests) != 1:
        names = ", ".join(sorted(manifest.event for manifest in manifests))
        raise UsageError(f"each event has settings of its own; choose one with --event: {names}")
    (manifest,) = manifests
    choices = Choices.of_view(history, manifest.view, manifest.settings, manifest.references)
    references = choices.references.of_catalog | choices.references.of_event
    exclusions = choices.settings.exclusions.intervals
    catalog = {
        "settings": _by_section({key: value for key, value in unusual(choices.settings).items() if key != EXCLUSIONS}),
        "exclusions": [interval.model_dump(mode="json", exclude_none=True) for interval in exclusions],
        "references": {quantity: reference.model_dump() for quantity, reference in references.items()},
    }
    lines = [
        f"# The choices behind the event {manifest.event}. Times are GPS time.",
        "# Give this file with --catalog, or copy its entries into your own catalog.",
    ]
    if opt_in := [name for name in choices.analyses if name != STRATA and ANALYSES[name].opt_in]:
        lines.append(f"# A catalog cannot ask for products. For the event's, add: --only default,{','.join(opt_in)}")
    return "\n".join([*lines, yaml.safe_dump(catalog, sort_keys=False, allow_unicode=True)])


def _by_section(settings: dict[str, Any]) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for key, value in settings.items():
        *sections, name = key.split(".")
        place = nested
        for section in sections:
            place = place.setdefault(section, {})
        place[name] = value
    return nested
