"""Starting a short command quickly."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def lasting_imports() -> Iterator[None]:
    """Keeps the garbage collector away from what is imported inside it, from then until the process ends.

    The scientific libraries make several hundred thousand objects that are never garbage. Searching them again and
    again, and once more at exit, is a good part of a small run.
    """
    gc.disable()
    try:
        yield
        gc.freeze()
    finally:
        gc.enable()
