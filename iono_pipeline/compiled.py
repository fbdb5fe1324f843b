"""The one way in which kernels are compiled."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile with numba, caching on disk where some folder is writable.

    Inlining spares the reference counting of arrays that are passed between kernels.
    The cache only notices changes to the kernel's own file, so a kernel must not call one from another file.
    """
    compiler = partial(numba.njit, nogil=True, error_model="numpy", fastmath={"contract"}, forceinline=True)
    try:
        return cast(Function, compiler(cache=True)(function))
    except RuntimeError:  # read-only installation and no writable home
        return cast(Function, compiler()(function))
