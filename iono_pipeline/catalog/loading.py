"""Reading catalog.yaml, with errors that give the key and the line."""

import os
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from iono_pipeline.catalog.model import Catalog
from iono_pipeline.errors import UsageError
from iono_pipeline.formats.text import as_utf8
from iono_pipeline.spelling import suggestion

_Problem = tuple[Sequence[Any], str]
_SettingsCheck = Callable[[dict[str, Any]], object]
_QuantityCheck = Callable[[str], object]


class _Loader(yaml.SafeLoader):
    """Every scalar but null stays text until the model types it, so `NO` and `0759` remain station ids."""

    yaml_implicit_resolvers = {
        first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith((":null", ":merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }


@cache
def shipped_catalog() -> Catalog:
    installed = Path(__file__).with_name("catalog.yaml")
    return _read(installed if installed.exists() else Path(__file__).parents[2] / "catalog.yaml", Catalog(), dict, str)


def load_catalog(
    path: str | os.PathLike[str] | None, check_settings: _SettingsCheck, check_quantity: _QuantityCheck
) -> Catalog:
    """The file's entries over the shipped ones.

    `check_settings` raises ValidationError for bad settings, and `check_quantity` ValueError for an unknown name.
    """
    return shipped_catalog() if path is None else _read(Path(path), shipped_catalog(), check_settings, check_quantity)


def _read(path: Path, base: Catalog, check_settings: _SettingsCheck, check_quantity: _QuantityCheck) -> Catalog:
    try:
        text = as_utf8(path.read_bytes()).decode()
        root, values = yaml.compose(text, _Loader), yaml.load(text, _Loader)
    except OSError as error:
        raise UsageError(f"cannot read the catalog {path}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise UsageError(f"{path}, line {line}: this is not UTF-8; save the file in that encoding") from None
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
        raise UsageError(f"{path}, line {mark.line + 1 if mark else 1}: this is not valid YAML: {problem}") from None

    problems: list[_Problem] = list(_repeated_keys(root, (), set()))
    try:
        given = {key: part for key, part in values.items() if part is not None} if isinstance(values, dict) else values
        own = Catalog.model_validate({} if given is None else given)
        _type_options(own)
        merged = {name: getattr(base, name) | getattr(own, name) for name in ("archives", "networks", "events")}
        catalog = own.model_copy(update=merged)
        problems += _dangling_names(own, catalog)
        problems += _unknown_quantities(own, check_quantity)
        problems += _validated(lambda: check_settings(own.settings), "settings")
    except ValidationError as error:
        problems += _explained(error)
    if problems:
        lines = [
            f"{path}, line {_line(root, keys)}: {'.'.join(map(str, keys)) or 'the catalog'}: {text}"
            for keys, text in problems
        ]
        raise UsageError("\n".join(lines))
    return catalog


def _type_options(catalog: Catalog) -> None:
    """Other libraries' options have no model, so their flags and numbers are typed by their spelling."""

    def typed(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: typed(part) for key, part in value.items()}
        plain = isinstance(value, str) and value.lower().replace(".", "", 1).isalnum()
        return yaml.safe_load(value) if plain else value

    for owner in (*catalog.archives.values(), catalog.cluster):
        if owner:
            owner.options.update(typed(owner.options))


def _validated(check: Callable[[], object], key: str) -> list[_Problem]:
    try:
        check()
    except ValidationError as error:
        return [((key, *keys), text) for keys, text in _explained(error)]
    return []


def _explained(error: ValidationError) -> list[_Problem]:
    """An unknown key is reported by its section, so it is added to the place."""
    return [
        (
            (
                *(key for key in problem["loc"] if key != "[key]"),
                *([problem["ctx"]["key"]] if problem["type"] == "unknown_key" else []),
            ),
            problem["msg"].removeprefix("Value error, "),
        )
        for problem in error.errors()
    ]


def _dangling_names(own: Catalog, catalog: Catalog) -> Iterator[_Problem]:
    references: list[tuple[Sequence[str], str, Collection[str]]] = [
        (("networks", name, "archives"), archive, catalog.archives)
        for name, network in own.networks.items()
        for archive in network.archives
    ]
    for name, event in own.events.items():
        references += [(("events", name, "network"), event.network, catalog.networks)]
        references += [(("events", name, "quiet"), event.quiet, catalog.events)] if event.quiet else []
    for keys, name, known in references:
        if name not in known:
            yield keys, f"'{name}' is not defined; {suggestion(name, known)}"


def _unknown_quantities(catalog: Catalog, check_quantity: _QuantityCheck) -> Iterator[_Problem]:
    places: list[tuple[str, ...]] = [("references", quantity) for quantity in catalog.references]
    for name, event in catalog.events.items():
        places += [("events", name, "references", quantity) for quantity in event.references]
    for keys in places:
        try:
            check_quantity(keys[-1])
        except ValueError as error:
            yield keys, str(error)


def _repeated_keys(node: yaml.Node | None, keys: tuple[str, ...], visited: set[int]) -> Iterator[_Problem]:
    """YAML lets the later of two equal keys win in silence, which would lose an event."""
    if isinstance(node, yaml.MappingNode) and id(node) not in visited:
        visited.add(id(node))
        seen = set()
        for key, value in node.value:
            if (name := str(key.value)) in seen:
                yield (*keys, name), "it is given twice"
            seen.add(name)
            yield from _repeated_keys(value, (*keys, name), visited)


def _line(node: yaml.Node | None, keys: Sequence[Any]) -> int:
    """The line of the deepest of the keys that the file has."""
    line = 0
    for key in keys:
        if isinstance(node, yaml.MappingNode) and (
            found := [p for p in node.value if str(p[0].value).upper() == str(key).upper()]
        ):
            line, node = found[-1][0].start_mark.line, found[-1][1]
        elif isinstance(node, yaml.SequenceNode) and isinstance(key, int) and key < len(node.value):
            node = node.value[key]
            line = node.start_mark.line
    return line + 1
