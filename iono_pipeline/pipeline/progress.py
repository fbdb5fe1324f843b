"""Telling the user how far a run has come."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_REPORT_EVERY_S = 15


class Progress:
    """A line for each stage, and one now and then during a long one."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self.say = say

    @contextmanager
    def stage(self, label: str, total: int, reused: int = 0) -> Iterator[Callable[[], None]]:
        """Yields the function to call as each of `total` items is done."""
        started = time.monotonic()
        with self._counter(label, total) as advance:
            yield advance
        parts = [f"{total} done in {time.monotonic() - started:.1f} s"] * (total > 0) + [f"{reused} reused"] * (
            reused > 0
        )
        if parts and label:
            self.say(f"{label}: {', '.join(parts)}")

    @contextmanager
    def _counter(self, label: str, total: int) -> Iterator[Callable[[], None]]:
        done, said = 0, time.monotonic()

        def advance() -> None:
            nonlocal done, said
            done += 1
            if label and time.monotonic() - said > _REPORT_EVERY_S:
                said = time.monotonic()
                self.say(f"{label}: {done} of {total}")

        yield advance


class TerminalProgress(Progress):
    """On standard error, with a bar where that is a terminal."""

    def __init__(self) -> None:
        from rich.console import Console

        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
        super().__init__(self._console.print)

    @contextmanager
    def _counter(self, label: str, total: int) -> Iterator[Callable[[], None]]:
        if not (self._console.is_terminal and total and label):
            with super()._counter(label, total) as advance:
                yield advance
            return
        from rich import progress

        columns = (
            progress.TextColumn(label),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeRemainingColumn(),
        )
        with progress.Progress(*columns, console=self._console, transient=True) as bar:
            task = bar.add_task(label, total=total)
            yield lambda: bar.advance(task)
