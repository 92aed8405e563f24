"""Numba's options, set once.

Kernels are serial and release the GIL, because Dask supplies the parallelism. Numba's cache
notices edits to a kernel's own file only, so a kernel's helpers live in its file. Give each kernel
one signature: read-only and strided arrays count as others.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no writable folder for the cache
        return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile with strict floating point, so that compensated sums survive."""
    return _compile(function, fastmath=False)


def inner_kernel(function: Function) -> Function:
    """As ``kernel``, for a small helper that costs less to run than to call."""
    return _compile(function, fastmath=False, forceinline=True)


def vector_kernel(function: Function) -> Function:
    """Compile with leave to reorder sums and fuse multiply-adds, so that sums vectorise.

    Use it sparingly. A loop over short arrays can take a vector or a scalar path according to
    where they lie in memory, and if the two round differently, so do two runs.
    """
    return _compile(function, fastmath={"reassoc", "contract", "nsz"})
