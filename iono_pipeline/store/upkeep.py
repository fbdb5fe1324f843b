"""Finding damage in a store, and removing what it no longer needs."""

import contextlib
import re
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from iono_pipeline.errors import DamagedRecordError, DamagedUnitError, StoreError
from iono_pipeline.store.encoding import GROUP, METADATA, to_json
from iono_pipeline.store.history import History, commit_name, manifest_name
from iono_pipeline.store.leases import CLEAN, RUN, holders, lease
from iono_pipeline.store.manifest import Commit
from iono_pipeline.store.objects import TEMPORARY
from iono_pipeline.store.report_file import REPORT, report_label

_UNIT_OBJECT = re.compile(r"(\w+/[0-9a-f]{32})/")


@dataclass
class Verdict:
    """`redo` names the events to run again."""

    units: int = 0
    problems: list[str] = field(default_factory=list)
    redo: set[str] = field(default_factory=set)


def verify(history: History) -> Verdict:
    """Check every object that a kept run rests on. What is damaged is withdrawn, so the next run builds it again."""
    verdict, objects, commits = Verdict(), history.objects, list[Commit]()
    for number in history.numbers():
        try:
            commits.append(history.commit(number))
        except DamagedRecordError:
            verdict.problems.append(f"{history.url}/{commit_name(number)} is altered, and has been withdrawn")
            objects.remove([commit_name(number)])
    head = commits[-1] if commits else Commit()
    label = report_label(objects)
    if label is None and commits:
        verdict.problems.append(f"{history.url}/{REPORT} is missing or altered")
    elif label and label.split()[0] not in {"all", *(commit.run for commit in commits)}:
        verdict.problems.append(f"the commit of run {label.split()[0]}, whose report this is, is missing")

    owners = dict.fromkeys(head.everything.units, "any event")
    superseded = {commit.run for commit in commits}.intersection(history.runs()) - set(head.events.values())
    earlier = [(f"the earlier run {run} (or drop it: `iono clean --keep 0`)", run) for run in superseded]
    for owner, run in (*earlier, *head.events.items()):
        try:
            owners |= dict.fromkeys(history.manifest(run).view.units, owner)
        except DamagedRecordError:
            verdict.problems.append(f"{history.url}/{manifest_name(run)} is missing or altered")
            verdict.redo.add(owner)
    for stage in {unit.partition("/")[0] for unit in owners}:
        if objects.get(f"{stage}/{METADATA}") != to_json(GROUP):
            verdict.problems.append(f"{history.url}/{stage}/{METADATA} is missing or altered")

    def check(unit: str) -> None:
        try:
            history.units.check(unit)
        except DamagedUnitError as error:
            verdict.problems.append(str(error))
            verdict.redo.add(owners[unit])
            with contextlib.suppress(StoreError):  # a read-only store can still be checked
                history.units.discard(unit)

    with ThreadPoolExecutor(8) as pool:
        verdict.units = len(list(pool.map(check, owners)))
    verdict.problems.sort()
    return verdict


def clean(history: History, keep: int | None, dry_run: bool) -> dict[str, int] | None:
    """Remove what no kept run refers to, and return the sizes of those objects; None while a run is at work.

    Each event's standing run is kept, and its `keep` latest earlier ones (all, if None).
    """
    objects = history.objects
    with contextlib.nullcontext() if dry_run else lease(objects, CLEAN):
        live, abandoned = holders(objects, RUN)
        if live:
            return None
        head, present = history.head(), set(history.runs())
        kept, earlier = {head.run, *head.events.values()} - {""}, Counter[str]()
        for run in dict.fromkeys(history.commit(number).run for number in reversed(history.numbers())):
            if run in present - kept and keep != 0:
                earlier[event := history.manifest(run).event] += 1
                kept |= {run} if keep is None or earlier[event] <= keep else set()
        needed = {*head.everything.units, *(unit for run in kept for unit in history.manifest(run).view.units)}
        dropped = {*map(manifest_name, present - kept), *abandoned, *holders(objects, CLEAN)[1]}
        garbage = {
            name: size
            for name, size in objects.sizes().items()
            if name in dropped
            or (TEMPORARY in name and not name.startswith("leases/"))
            or ((unit := _UNIT_OBJECT.match(name)) and unit[1] not in needed)
        }
        if not dry_run:
            # Commits go before their contents, so that an interrupted cleaning leaves nothing that looks whole.
            objects.remove([name for name in garbage if name in dropped])
            objects.remove([name for name in garbage if name.count("/") == 2])
            objects.remove([name for name in garbage if name.count("/") != 2 and name not in dropped])
        return garbage
