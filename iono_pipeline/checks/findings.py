"""What a trial found, and running trials side by side so that none can hang the rest."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from iono_pipeline.catalog.sources import Source
from iono_pipeline.errors import IonoError
from iono_pipeline.remote import cause

Status = Literal["ok", "warning", "failed", "skipped"]


@dataclass(frozen=True)
class Finding:
    """Unless it is ok, the `message` says how to mend it. `sample` is a file that could be read."""

    status: Status
    message: str
    sample: Source | None = None


@dataclass(frozen=True)
class Trial:
    """`if_silent` is the advice for a service that does not answer in time."""

    subject: str
    findings: Callable[[], Iterable[Finding]]
    if_silent: str


def guarded(findings: Callable[[], Iterable[Finding]]) -> Iterator[Finding]:
    """The findings, with a failure in place of any error that ends them."""
    try:
        yield from findings()
    except IonoError as error:
        yield Finding("failed", str(error))
    except Exception as error:
        yield Finding("failed", f"{type(error).__name__}: {cause(error)}")


def side_by_side(trials: Sequence[Trial], timeout_s: float) -> Iterator[tuple[str, Finding]]:
    """Each finding with its subject, in the order of the trials. One that takes too long is abandoned."""

    def collect(trial: Trial, found: list[Finding]) -> None:
        for finding in guarded(trial.findings):
            found.append(finding)

    running = []
    for trial in trials:
        found: list[Finding] = []
        thread = threading.Thread(target=collect, args=(trial, found), daemon=True)
        thread.start()
        running.append((trial, thread, found))
    deadline_s = time.monotonic() + timeout_s
    for trial, thread, found in running:
        thread.join(max(deadline_s - time.monotonic(), 0))
        is_silent = thread.is_alive()
        for finding in list(found):
            yield trial.subject, finding
        if is_silent:
            yield trial.subject, Finding("failed", f"no answer within {timeout_s:g} s (--timeout); {trial.if_silent}")
