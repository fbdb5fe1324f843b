"""Getting the results of work: from the store where it has them, and else from the workers."""

import math
import sys
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import TYPE_CHECKING, Any, NoReturn

from pydantic_core import from_json, to_json

from iono_pipeline.compiled import must_compile
from iono_pipeline.errors import IonoError
from iono_pipeline.pipeline.engine.progress import Progress
from iono_pipeline.pipeline.engine.work import Attributes, Failure, Result, Stage, Stored, Work, as_record, perform
from iono_pipeline.pipeline.engine.workers import Workers
from iono_pipeline.store.units import Units

if TYPE_CHECKING:
    from distributed import Client

KILLER = Failure("it killed every worker that tried it; is memory short?")
NOT_BUILT = Failure("this is a dry run")
_LOOKUPS_AT_ONCE = 256
_MOST_WITHOUT_A_CLUSTER = 200
_MOST_IN_A_TASK, _MOST_IN_A_DAYS_TASK, _TASKS_PER_THREAD = 16, 4, 4


class Executor(AbstractContextManager["Executor"]):
    """Safe to use from several threads. Tasks return only attributes, so samples never reach the client.

    A `small` job is done in this process, unless it turns out to be larger than it looked.
    `built` counts the units that have been made, by stage.
    """

    def __init__(
        self,
        units: Units,
        connect: Callable[[], AbstractContextManager["Client"]],
        progress: Progress,
        small: bool = False,
    ) -> None:
        self.units, self.progress = units, progress
        self.workers = Workers(connect, progress.say, _MOST_WITHOUT_A_CLUSTER if small else 0)
        self.built: Counter[str] = Counter()
        self._lock = threading.Lock()
        self._waiting = 0
        self._has_begun = False

    @classmethod
    def without_cluster(cls, units: Units) -> "Executor":
        """One that does all its work in this thread, however much there is, and says nothing."""
        executor = cls(units, _no_cluster, Progress(lambda _: None))
        executor.workers = Workers(_no_cluster, executor.progress.say, in_process=sys.maxsize)
        return executor

    def __exit__(self, *_: object) -> None:
        self.workers.close()

    def run(self, works: Sequence[Work[Result]]) -> list[Result | Failure]:
        """The result of each work. Only those that the store lacks are built."""
        results: dict[str, Result | Failure] = dict(self.look_up(works))
        missing = {work.unit: work for work in works if work.unit not in results}
        for work, result in self.build(list(missing.values())):
            results[work.unit] = result
        return [results[work.unit] for work in works]

    def look_up(self, works: Sequence[Work[Result]]) -> dict[str, Result]:
        """The results that the store holds, by unit."""
        found = {}
        for first in range(0, len(works), _LOOKUPS_AT_ONCE):
            some = works[first : first + _LOOKUPS_AT_ONCE]
            stored = zip(some, self.units.attributes([work.unit for work in some]), strict=True)
            present = [(work, attributes) for work, attributes in stored if attributes is not None]
            outputs = {work.unit: _checked_outputs(work, attributes) for work, attributes in present}
            lost = self.missing([unit for units in outputs.values() for unit in units])
            for work, attributes in present:
                if lost.isdisjoint(outputs[work.unit]):
                    found[work.unit] = as_record(work.stage.result, attributes)
        return found

    def missing(self, units: Sequence[str]) -> set[str]:
        """Those of some units that the store lacks."""
        distinct = list(dict.fromkeys(units))
        found = self.units.attributes(distinct)
        return {unit for unit, attributes in zip(distinct, found, strict=True) if attributes is None}

    def build(self, works: Sequence[Work[Result]]) -> Iterator[tuple[Work[Result], Result | Failure]]:
        """Each work with its result, as they finish, whether or not the store has it."""
        if not works:
            return
        self._announce_compilation()
        self.workers.prepare(len(works))
        self._add_waiting(len(works))
        left = len(works)
        try:
            for work, answer in self._answers(works, self._task_size(len(works))):
                left -= 1
                self._add_waiting(-1)
                if isinstance(answer, Failure):
                    if answer is KILLER and not work.stage.forgiving:
                        raise IonoError(f"{work.unit}: {answer.reason}")
                    yield work, answer
                else:
                    self.count_built(work.stage)
                    yield work, as_record(work.stage.result, from_json(answer))
        finally:
            self._add_waiting(-left)

    def build_all(self, works: Sequence[Work[Stored]]) -> None:
        """Like `build`, for work that stops the run if it fails."""
        for _ in self.build(works):
            pass

    def count_built(self, stage: Stage[Any], count: int = 1) -> None:
        with self._lock:
            self.built[stage.name] += count
        self.progress.count(stage.label, done=count)

    def _answers(self, works: Sequence[Work[Any]], size: int) -> Iterator[tuple[Work[Any], bytes | Failure]]:
        """Each work with its attributes as JSON, from tasks of `size` works.

        Where a task of several works kills its worker, they are tried again one by one.
        """
        batches = [works[first : first + size] for first in range(0, len(works), size)]
        tasks = [self._task(batch) for batch in batches]
        suspects: list[Work[Any]] = []
        for place, answers in self.workers.call(works[0].stage.name, tasks, works[0].stage.priority):
            if answers is not None:
                yield from zip(batches[place], answers, strict=True)
            elif len(batches[place]) == 1:
                yield batches[place][0], KILLER
            else:
                suspects += batches[place]
        if suspects:
            yield from self._answers(suspects, 1)

    def _task(self, works: Sequence[Work[Any]]) -> Callable[[], list[bytes | Failure]]:
        return partial(_perform_all, self.units, works)

    def _task_size(self, count: int) -> int:
        """How many of a call's `count` works share a task. Sharing spares the scheduler.

        A call with many works for each thread has large tasks. If only all the waiting calls together have that many,
        tasks stay small, since a day cannot go on before its last one ends.
        """
        wanted_tasks = _TASKS_PER_THREAD * self.workers.threads
        if not wanted_tasks:
            return 1
        for_this_call = min(count // wanted_tasks, _MOST_IN_A_TASK)
        for_all_calls = min(math.ceil(self._waiting / wanted_tasks), _MOST_IN_A_DAYS_TASK)
        return max(for_this_call, for_all_calls)

    def _add_waiting(self, count: int) -> None:
        with self._lock:
            self._waiting += count

    def _announce_compilation(self) -> None:
        if not self._has_begun:
            self._has_begun = True
            if must_compile():
                self.progress.say("Compiling the numerical kernels as they are first needed; later runs start sooner")


def _no_cluster() -> NoReturn:
    raise AssertionError("the work was to be done in this process")


def _checked_outputs(work: Work[Any], attributes: Attributes) -> Sequence[str]:
    return attributes.get("outputs", ()) if work.stage.checks_outputs else ()


def _perform_all(units: Units, works: Sequence[Work[Any]]) -> list[bytes | Failure]:
    """Attributes travel as JSON, so that a fresh result is just what a look-up would give."""
    answers = [perform(units, work) for work in works]
    return [answer if isinstance(answer, Failure) else to_json(answer) for answer in answers]
