"""What `iono inspect` prints: all about one file, or a line for each of many."""

import json
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import Any

from iono_pipeline.catalog.sources import Source, find_sources
from iono_pipeline.cli.terminal import complain, say
from iono_pipeline.errors import InputError, IonoError, UsageError
from iono_pipeline.formats.description import describe
from iono_pipeline.formats.files import read_file
from iono_pipeline.formats.reading import Document
from iono_pipeline.remote import redacted

Facts = dict[str, Any]
_WIDEST_NAME = 60


def inspect_inputs(inputs: Sequence[str], as_json: bool) -> None:
    if len(inputs) == 1 and (documents := _documents_if_a_file(inputs[0])) is not None:
        _show_one(_facts(inputs[0], documents), as_json)
    else:
        _show_many(inputs, as_json)


def _documents_if_a_file(given: str) -> list[Document] | None:
    if given.endswith("/") or "*" in given:  # a web server would answer with a page
        return None
    try:
        return read_file(given)
    except UsageError:
        return None


def _facts(file: str, documents: Sequence[Document]) -> Facts:
    members = [describe(document) for document in documents]
    return {"file": redacted(file)} | (members[0] if len(members) == 1 else {"kind": "archive", "members": members})


def _members(facts: Facts) -> list[Facts]:
    return facts.get("members", [facts])


def _is_unreadable(facts: Facts) -> bool:
    return all("error" in member for member in _members(facts))


def _show_one(facts: Facts, as_json: bool) -> None:
    if as_json:
        print(json.dumps(facts, indent=2))
    elif "error" not in facts:
        say("\n\n".join(map(_block, _members(facts))))
    if _is_unreadable(facts):
        raise InputError(f"{facts['file']}: {_members(facts)[0]['error']}")


def _block(facts: Facts) -> str:
    return "\n".join(f"{key:16}{_plain(value)}" for key, value in facts.items() if _plain(value))


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_plain(part)}" for key, part in value.items())
    if isinstance(value, list | tuple):
        return " ".join(map(str, value))
    if isinstance(value, bool):
        return "yes" if value else ""
    return "" if value is None else str(value)


def _show_many(inputs: Sequence[str], as_json: bool) -> None:
    sources, failures = _listed(inputs)
    if not sources and len(failures) == 1:
        raise failures[0]
    for failure in failures:
        complain(f"error: {failure}")
    names = _short_names(sources)
    width = min(max(map(len, names), default=0), _WIDEST_NAME)
    everything = []
    for name, source in zip(names, sources, strict=True):
        everything.append(facts := _read(source))
        for line in () if as_json else _lines(name, width, facts):
            say(line)
    if as_json:
        print(json.dumps(everything, indent=2))
    if unreadable := sum(map(_is_unreadable, everything)):
        raise InputError(f"files that cannot be read: {unreadable} of {len(sources)}")
    if failures:
        error = InputError if sources else UsageError
        raise error(f"inputs that gave no file: {len(failures)} of {len(inputs)}")


def _listed(inputs: Sequence[str]) -> tuple[list[Source], list[IonoError]]:
    """The files behind the inputs, each once, and the error of each input that has none."""
    sources: dict[str, Source] = {}
    failures: list[IonoError] = []
    for given in inputs:
        try:
            found = find_sources([given])
        except IonoError as error:
            failures.append(error)
            continue
        if not found:
            failures.append(UsageError(f"there is no file in {redacted(given)}"))
        sources |= {source.url: source for source in found}
    return list(sources.values()), failures


def _short_names(sources: Sequence[Source]) -> list[str]:
    """Each file's path below the folder that holds them all."""
    paths = [redacted(source.url).split("/") for source in sources]
    levels = zip(*(path[:-1] for path in paths), strict=False)
    shared = len(list(takewhile(lambda folders: len(set(folders)) == 1, levels)))
    return ["/".join(path[shared:]) for path in paths]


def _read(source: Source) -> Facts:
    try:
        return _facts(source.url, read_file(source.url))
    except IonoError as error:
        name = redacted(source.url)
        return {"file": name, "kind": "unknown", "error": str(error).removeprefix(f"{name}: ")}


def _lines(name: str, width: int, facts: Facts) -> Iterator[str]:
    """One for a file, or one for each member of an archive."""
    for member in _members(facts):
        label = f"{name}: {member['member']}" if "members" in facts and "member" in member else name
        if "error" in member:
            yield f"{label:{width}}  {'UNREADABLE':11}  {member['error']}"
        else:
            yield f"{label:{width}}  {member['kind']:11}  {', '.join(_main_facts(member))}"


def _main_facts(facts: Facts) -> Iterator[str]:
    if "start" in facts:
        start, end = (facts[key][:16].replace("T", " ") for key in ("start", "end"))
        yield f"{start} to {end.removeprefix(start[:11])}"
    if facts.get("marker"):
        yield facts["marker"]
    if facts.get("stations"):
        yield f"stations: {len(facts['stations'])}"
    if facts.get("interval_s"):
        yield f"every {facts['interval_s']:g} s"
    if satellites := facts.get("satellites"):
        systems = "".join(dict.fromkeys(satellite[0] for satellite in satellites))
        yield f"satellites: {len(satellites)} ({systems})"
    if facts.get("simulated"):
        yield "simulated"
    if problems := facts["problems"]:
        more = f" (and {len(problems) - 1} more)" if len(problems) > 1 else ""
        yield f"PROBLEM: {problems[0]}{more}"
