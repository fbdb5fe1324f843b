"""Finding damage in a store, and removing what it no longer needs."""

import contextlib
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from iono_pipeline.errors import DamagedRecordError, DamagedUnitError, DeleteDeniedError, StoreError
from iono_pipeline.store import packs
from iono_pipeline.store.encoding import METADATA
from iono_pipeline.store.history import History, commit_name, manifest_name
from iono_pipeline.store.leases import CLEAN, COMMIT, RUN, holders, lease
from iono_pipeline.store.manifest import Commit
from iono_pipeline.store.objects import TEMPORARY, Objects
from iono_pipeline.store.report_file import REPORT, report_label
from iono_pipeline.store.units import stage_of

_UNIT_OBJECT = re.compile(rf"(\w+/[0-9a-f]{{32}})(/|{re.escape(packs.SUFFIX)}$)")
_CACHE_STAGES = ("pieces", "orbits", "receivers", "crossings")
_LISTING_STAGES = ("files", "summaries", "partials")
_CACHES_DROPPED = "caches-dropped"  # once a store has this object, a missing cache is no damage
_READ_AT_ONCE = 256


@dataclass
class Verdict:
    """`redo` names the events to run again. `not_withdrawn` says why damage had to stay in place, if it did."""

    units: int = 0
    problems: list[str] = field(default_factory=list)
    redo: set[str] = field(default_factory=set)
    not_withdrawn: str = ""


def verify(history: History) -> Verdict:
    """Check every object that a kept run rests on. What is damaged is withdrawn, so the next run builds it again."""
    verdict = Verdict()
    commits = _whole_commits(history, verdict)
    label = report_label(history.objects)
    if label is None and commits:
        verdict.problems.append(f"{history.url}/{REPORT} is missing or altered")
    elif label and label.split()[0] not in {"all", *(commit.run for commit in commits)}:
        verdict.problems.append(f"the record of run {label.split()[0]}, whose report this is, is missing")
    _check_units(history, _owners(history, commits, verdict), verdict)
    verdict.problems.sort()
    return verdict


def _whole_commits(history: History, verdict: Verdict) -> list[Commit]:
    commits: list[Commit] = []
    for number in history.numbers():
        try:
            commits.append(history.commit(number))
        except DamagedRecordError:
            problem = f"{history.url}/{commit_name(number)} is altered"
            try:
                history.withdraw_commit(number, commits[-1] if commits else Commit())
                problem += ", and has been withdrawn"
            except StoreError as error:
                verdict.not_withdrawn = str(error)
            verdict.problems.append(problem)
    return commits


def _owners(history: History, commits: list[Commit], verdict: Verdict) -> dict[str, str]:
    """For each unit of a view, what to run again if it is damaged."""
    head = commits[-1] if commits else Commit()
    owners = dict.fromkeys(head.everything.units, "any event")
    superseded = {commit.run for commit in commits}.intersection(history.runs()) - set(head.events.values())
    earlier = [(f"the earlier run {run} (or drop it: `iono clean --keep 0`)", run) for run in superseded]
    for owner, run in (*earlier, *head.events.items()):
        try:
            owners |= dict.fromkeys(history.manifest(run).view.units, owner)
        except DamagedRecordError:
            verdict.problems.append(f"{history.url}/{manifest_name(run)} is missing or altered")
            verdict.redo.add(owner)
    return owners


def _check_units(history: History, owners: Mapping[str, str], verdict: Verdict) -> None:
    """A damaged unit is withdrawn together with those that list it, or a run would trust them and never look."""
    units, caches_dropped = history.units, bool(history.objects.get(_CACHES_DROPPED))
    listed_by = defaultdict(list)
    damaged = []

    def check(unit: str) -> None:
        if caches_dropped and stage_of(unit) in _CACHE_STAGES and units.attributes([unit]) == [None]:
            return
        try:
            for listed in _listed(units.check(unit)):
                listed_by[listed].append(unit)
        except DamagedUnitError as error:
            verdict.problems.append(str(error))
            damaged.append(unit)

    checked = set[str]()
    with ThreadPoolExecutor(8) as pool:
        for wave in (owners, listed_by):
            waiting = set(wave) - checked
            if wave is listed_by and any(stage_of(unit) in _LISTING_STAGES for unit in damaged):
                waiting = _committed_units(history) - checked | waiting  # what a lost list held is not known
            list(pool.map(check, waiting))
            checked |= waiting
    verdict.units = len(checked)
    for unit in damaged:
        withdrawn = [unit, *listed_by.get(unit, ())]
        verdict.redo.update([owners[unit]] if unit in owners else [owners[one] for one in withdrawn if one in owners])
        try:
            units.discard(*withdrawn)
        except StoreError as error:  # a read-only store can still be checked
            verdict.not_withdrawn = str(error)
    for stage in {stage_of(unit) for unit in checked}:
        if not units.is_declared(stage):
            verdict.problems.append(f"{history.url}/{stage}/{METADATA} is missing or altered")


def _listed(attributes: Mapping[str, Any]) -> list[str]:
    return [*attributes.get("outputs", ()), *attributes.get("caches", ())]


def _committed_units(history: History) -> set[str]:
    sizes = history.objects.sizes()
    matches = (_UNIT_OBJECT.match(name) for name, size in sizes.items() if size and _commits_a_unit(name))
    return {match[1] for match in matches if match}


def _commits_a_unit(name: str) -> bool:
    return name.endswith(packs.SUFFIX) or (name.count("/") == 2 and name.endswith(METADATA))


def clean(history: History, keep: int | None, dry_run: bool, caches: bool = False) -> dict[str, int] | None:
    """Remove what no kept run refers to, and return the sizes of those objects; None while a run is at work.

    Each event's standing run is kept, and its `keep` latest earlier ones (all, if None). With `caches`, the work
    that lies between their input files and their supertruth goes too.
    """
    objects = history.objects
    with contextlib.nullcontext() if dry_run else lease(objects, CLEAN):
        live, abandoned = holders(objects, RUN)
        if live:
            return None
        head, present = history.head(), set(history.runs())
        kept = _kept_runs(history, head, present, keep)
        of_views = {*head.everything.units, *(unit for run in kept for unit in history.manifest(run).view.units)}
        needed = _needed_units(history, of_views, caches)
        records = {*map(manifest_name, present - kept), *abandoned, *holders(objects, CLEAN)[1]}
        records.update(holders(objects, COMMIT)[1])
        garbage = {name: size for name, size in objects.sizes().items() if name in records or _is_stray(name, needed)}
        if garbage and not dry_run:
            _remove(objects, garbage, records, caches)
        return garbage


def _remove(objects: Objects, garbage: Collection[str], records: Collection[str], caches: bool) -> None:
    """Commits go before their contents, so that an interrupted cleaning leaves nothing that looks whole."""
    newly_marked = caches and not objects.get(_CACHES_DROPPED)
    if newly_marked:
        objects.put({_CACHES_DROPPED: b"Written by `iono clean --caches`.\n"})
    try:
        objects.remove([name for name in garbage if name in records])
        objects.remove([name for name in garbage if _commits_a_unit(name)])
        objects.remove([name for name in garbage if not _commits_a_unit(name) and name not in records])
    except DeleteDeniedError as error:
        left = len(objects.sizes().keys() & garbage)
        if newly_marked and left == len(garbage):
            objects.withdraw([_CACHES_DROPPED])
        raise DeleteDeniedError(
            f"{error}, so {left:,} of {len(garbage):,} objects stay; cleaning needs the right s3:DeleteObject"
        ) from None


def _kept_runs(history: History, head: Commit, present: set[str], keep: int | None) -> set[str]:
    kept, earlier = {head.run, *head.events.values()} - {""}, Counter[str]()
    if keep == 0:
        return kept
    for run in dict.fromkeys(history.commit(number).run for number in reversed(history.numbers())):
        if run in present - kept:
            event = history.manifest(run).event
            earlier[event] += 1
            if keep is None or earlier[event] <= keep:
                kept.add(run)
    return kept


def _needed_units(history: History, of_views: Collection[str], drop_caches: bool) -> set[str]:
    needed, caches = set(of_views), set[str]()
    for unit, attributes in _attributes(history, [unit for unit in of_views if stage_of(unit) in _LISTING_STAGES]):
        if attributes is not None:
            needed.update(_listed(attributes))
            caches.update(attributes.get("caches", ()))
        elif stage_of(unit) != "files":
            raise StoreError(
                f"{history.url}/{unit} is missing or altered, so what it lists would be lost and nothing is removed; "
                "`iono verify` names the event to run again"
            )
    return needed - caches.difference(of_views) if drop_caches else needed


def _attributes(history: History, units: list[str]) -> Iterable[tuple[str, dict[str, Any] | None]]:
    for first in range(0, len(units), _READ_AT_ONCE):
        some = units[first : first + _READ_AT_ONCE]
        yield from zip(some, history.units.attributes(some), strict=True)


def _is_stray(name: str, needed: Collection[str]) -> bool:
    if TEMPORARY in name:
        return not name.startswith("leases/")
    match = _UNIT_OBJECT.match(name)
    return match is not None and match[1] not in needed
