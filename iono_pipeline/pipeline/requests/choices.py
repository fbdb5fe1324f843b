"""Checking what a user chose: the catalog, analyses, names and settings."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

from iono_pipeline.analyses import ANALYSES, STRATA
from iono_pipeline.analyses.quantities import quantity_named
from iono_pipeline.catalog.loading import load_catalog
from iono_pipeline.catalog.model import Catalog, checked_name
from iono_pipeline.errors import UsageError
from iono_pipeline.pipeline.requests.request import Location
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.spelling import suggestion

Entry = TypeVar("Entry")


def open_catalog(path: Location | None) -> Catalog:
    return load_catalog(path, Settings.model_validate, quantity_named)


def named(entries: Mapping[str, Entry], name: str, what: str) -> Entry:
    if name not in entries:
        raise UsageError(f"there is no {what} '{name}'; {suggestion(name, entries)}")
    return entries[name]


def chosen_analyses(only: Iterable[str] | None) -> list[str]:
    names = ["default"] if only is None else [only] if isinstance(only, str) else list(only)
    every = [*ANALYSES, STRATA]
    meanings = {name: [name] for name in every} | {
        "default": [name for name in every if name == STRATA or not ANALYSES[name].opt_in],
        "all": every,
        "truth": [],
    }
    if unknown := [name for name in names if name not in meanings]:
        raise UsageError(
            f"unknown analysis '{unknown[0]}'; {suggestion(unknown[0], meanings)}; "
            f"choose from {', '.join(meanings)} for none"
        )
    return list(dict.fromkeys(meant for name in names for meant in meanings[name]))


def event_name(name: str) -> str:
    try:
        return checked_name(name)
    except ValueError as error:
        raise UsageError(str(error)) from None


def settings_for(
    catalog: Catalog, changes: Settings | Mapping[str, Any] | None, network: str | None = None
) -> Settings:
    """The catalog's settings, the caller's changes to them, and what the network says of its stations."""
    settings = (
        changes if isinstance(changes, Settings) else Settings.model_validate(catalog.settings).changed(changes or {})
    )
    positions_m: dict[str, Sequence[float]] = {}
    stations: dict[str, str] = {}
    for id_, station in catalog.networks[network].stations.items() if network else ():
        stations |= dict.fromkeys(station.listed_receivers, id_)
        if station.position_m:
            positions_m |= dict.fromkeys(station.listed_receivers or [id_], station.position_m)
        positions_m |= station.positions_m
    return settings.changed(
        {
            "geometry.positions_m": positions_m | settings.geometry.positions_m,
            "voting.stations": stations | settings.voting.stations,
            "exclusions.intervals": list(dict.fromkeys([*catalog.exclusions, *settings.exclusions.intervals])),
        }
    )
