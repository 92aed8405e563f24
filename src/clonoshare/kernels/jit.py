"""Numba's options, set once.

Kernels are serial and release the GIL, because Dask supplies the parallelism. The cache notices
edits to a kernel's own file only, so a kernel's helpers live in its file. Give each kernel one
signature: read-only and strided arrays count as others. After adding a kernel or changing its
arguments, run `make signatures`.

Users wait for compiling. Each new kind of array that a kernel allocates adds about as much time as
a small kernel takes, and slice assignment, sorting and array expressions add several times that.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba import types

from clonoshare.kernels.code_cache import CodeCache

Function = TypeVar("Function", bound=Callable[..., Any])


class Kernel:
    """A function that is compiled in one form for Python, and in a cheaper one for kernels."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        options = options | {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        self.name = function.__qualname__
        self.cache = CodeCache(function, options)
        self.for_python = numba.njit(**options)(function)
        self.for_python._cache = self.cache
        # Numba would load other packages' extensions, such as Awkward's, before it takes its lock,
        # and so change operators under a thread that is compiling. It does so again under the lock.
        self.for_python._compilation_chain_init_hook = lambda: None
        # This form becomes part of its caller's code, and is cached with that.
        self._for_kernels = numba.njit(no_cpython_wrapper=True, **options)(function)
        _compile_once_for_all_integers(self._for_kernels)
        self._numba_type_ = self._for_kernels._numba_type_

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.for_python(*arguments, **keywords)

    def __reduce__(self) -> str:
        return self.name


def _compile_once_for_all_integers(dispatcher: Any) -> None:
    """Numba would compile a helper anew for each constant, even a counter's starting value."""
    template_for = dispatcher.get_call_template

    def plain(kind: Any) -> Any:
        return kind.literal_type if isinstance(kind, types.IntegerLiteral) else kind

    dispatcher.get_call_template = lambda arguments, keywords: template_for(
        tuple(map(plain, arguments)), {name: plain(kind) for name, kind in keywords.items()}
    )


def _compile(function: Function, **options: Any) -> Function:
    return function if numba.config.DISABLE_JIT else cast(Function, Kernel(function, options))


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
