"""The one way in which kernels are compiled."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])

_cached_kernels: list[Any] = []


def kernel(function: Function) -> Function:
    """Compile with numba on first use, caching on disk where some folder is writable.

    Inlining spares the reference counting of arrays that are passed between kernels.
    The cache only notices changes to the kernel's own file, so a kernel must not call one from another file.
    """
    compiler = partial(numba.njit, nogil=True, error_model="numpy", fastmath={"contract"}, forceinline=True)
    try:
        compiled = compiler(cache=True)(function)
    except RuntimeError:  # read-only installation and no writable home
        return cast(Function, compiler()(function))
    _cached_kernels.append(compiled)
    return cast(Function, compiled)


def must_compile() -> bool:
    """Whether the cache is cold, as it is after an installation or upgrade, so that a run must first compile kernels.

    Every run uses some kernel of the package `stats`, so those stand for all. Call it once the pipeline is imported.
    """
    return not any(_is_cached(compiled) for compiled in _cached_kernels if ".stats." in compiled.__module__)


def _is_cached(compiled: Any) -> bool:
    """Whether numba has written the kernel to its cache since its source last changed."""
    if not hasattr(compiled, "stats"):  # NUMBA_DISABLE_JIT is set
        return True
    source = Path(compiled.py_func.__code__.co_filename)
    indexes = Path(compiled.stats.cache_path).glob(f"{source.stem}.{compiled.__name__}-*.nbi")
    return any(index.stat().st_mtime >= source.stat().st_mtime for index in indexes)
