"""Streams of items, such as days, of which only a few are in hand at once."""

import contextvars
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Output = TypeVar("Output")
MOST_AT_ONCE = 128


def stream(step: Callable[[Item], Output], items: Iterable[Item], at_once: Callable[[], int]) -> Iterator[Output]:
    """`step` of each item, in order. Up to `at_once()` items are in hand, each in a thread of its own.

    A step mostly waits for the store and the workers. Chained streams work at the same time, each on other items.
    """
    pool = ThreadPoolExecutor(MOST_AT_ONCE, "iono-stream")
    in_hand: deque[Future[Output]] = deque()
    try:
        for item in items:
            if at_once() <= 1 and not in_hand:
                yield step(item)
                continue
            # The context carries a Prefect run's logger.
            in_hand.append(pool.submit(contextvars.copy_context().run, step, item))
            while in_hand and (len(in_hand) >= at_once() or in_hand[0].done()):
                yield in_hand.popleft().result()
        while in_hand:
            yield in_hand.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def with_neighbours(items: Iterable[Item]) -> Iterator[tuple[Item | None, Item, Item | None]]:
    """Each item between the one before it and the one after it."""
    remaining = iter(items)
    before, current = None, next(remaining, None)
    while current is not None:
        after = next(remaining, None)
        yield before, current, after
        before, current = current, after
