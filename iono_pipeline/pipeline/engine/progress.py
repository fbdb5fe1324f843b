"""Telling the user how far a run has come."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_REPORT_EVERY_S = 15
# Takes how many items of a stage are done, and a remark on the units made meanwhile.
_Display = Callable[[int, str], None]


class Progress:
    """A line for each stage, and one now and then during a long one. Any thread may call `count`."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self.say = say
        self._lock = threading.Lock()
        self._done: Counter[str] = Counter()
        self._needed: Counter[str] = Counter()
        self._refresh: Callable[[], None] = lambda: None

    @contextmanager
    def stage(self, label: str, total: int, reused: int = 0, scope: str = "") -> Iterator[Callable[[], None]]:
        """Yields the function to call as each of `total` items is done.

        What was counted meanwhile is told too, with `scope` after each kind.
        """
        started, done = time.monotonic(), 0

        def advance() -> None:
            nonlocal done
            done += 1
            self._refresh()

        with self._display(label, total) as display:
            self._refresh = lambda: display(done, self._so_far())
            try:
                yield advance
            finally:
                self._refresh = lambda: None
        with self._lock:
            for kind in self._needed | self._done:
                self._tell(kind + scope, self._done[kind], self._needed[kind] - self._done[kind])
            self._done.clear()
            self._needed.clear()
        self._tell(label, total, reused, f" in {time.monotonic() - started:.1f} s")

    def count(self, kind: str, done: int = 0, needed: int = 0) -> None:
        """Count units of a kind. Those that were needed and not done were reused. A blank kind is not shown."""
        if kind:
            with self._lock:
                self._done[kind] += done
                self._needed[kind] += needed
            self._refresh()

    def _so_far(self) -> str:
        with self._lock:
            return ", ".join(f"{count} {kind.lower()}" for kind, count in self._done.items() if count)

    def _tell(self, label: str, done: int, reused: int, duration: str = "") -> None:
        parts = [f"{done} done{duration}"] if done else []
        if reused > 0:
            parts.append(f"{reused} reused")
        if parts and label:
            self.say(f"{label}: {', '.join(parts)}")

    @contextmanager
    def _display(self, label: str, total: int) -> Iterator[_Display]:
        said = time.monotonic()

        def display(done: int, remark: str) -> None:
            nonlocal said
            if label and time.monotonic() - said > _REPORT_EVERY_S:
                said = time.monotonic()
                self.say(f"{label}: {done} of {total}" + (f" ({remark})" if remark else ""))

        yield display


class TerminalProgress(Progress):
    """On standard error, with a bar where that is a terminal."""

    def __init__(self) -> None:
        from rich.console import Console

        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
        super().__init__(self._console.print)

    @contextmanager
    def _display(self, label: str, total: int) -> Iterator[_Display]:
        if not (self._console.is_terminal and total and label):
            with super()._display(label, total) as display:
                yield display
            return
        from rich import progress

        columns = (
            progress.TextColumn(label),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeRemainingColumn(),
            progress.TextColumn("{task.description}"),
        )
        with progress.Progress(*columns, console=self._console, transient=True) as bar:
            task = bar.add_task("", total=total)
            yield lambda done, remark: bar.update(task, completed=done, description=remark)
