"""The one way in which kernels are compiled."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., object])

# Inlining spares the reference counting of arrays that are passed between kernels.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "forceinline": True,
    "no_cfunc_wrapper": True,
}
# Without its memory manager, numba counts no references at all.
_NO_NEW_ARRAYS = {"_nrt": False}
_cached_kernels: list[Any] = []


def kernel(function: Function) -> Function:
    """Compile with numba on first use, caching on disk where some folder is writable.

    The cache only notices changes to the kernel's own file, so a kernel must not call one from another file.
    """
    return _compiled(function, _OPTIONS)


def filling_kernel(function: Function) -> Function:
    """A `kernel` that makes no array, and only fills those it is given. It compiles and runs faster for that."""
    return _compiled(function, _OPTIONS | _NO_NEW_ARRAYS)


def kernel_part(function: Function) -> Function:
    """Mark a function that only kernels of its own file call, and that makes no array.

    It is compiled into its callers, without an entry from Python, a cache file, or a version for each constant
    argument. That is much quicker than compiling a kernel. Called from Python, it runs as plain Python.
    """
    return register_jitable(**_OPTIONS, **_NO_NEW_ARRAYS)(function)


def _compiled(function: Function, options: dict[str, Any]) -> Function:
    try:
        compiled = numba.njit(nogil=True, cache=True, **options)(function)
    except RuntimeError:  # read-only installation and no writable home
        return cast(Function, numba.njit(nogil=True, **options)(function))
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
