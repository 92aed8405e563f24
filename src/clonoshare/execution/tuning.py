"""Settings of a whole process that decide how fast its tasks run."""

from __future__ import annotations

import ctypes
import gc
import os
import platform
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TYPE_CHECKING

from threadpoolctl import ThreadpoolController

if TYPE_CHECKING:
    from distributed import Worker

# The options of glibc's mallopt, and the highest mapping threshold that it takes.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_LARGEST_UNMAPPED_BYTES = 32 << 20
_MOST_KEPT_BYTES = 256 << 20
_TRIM_THRESHOLD_OF_A_NANNY = "65536"

_blas_lock = threading.Lock()
_blas_limit = ExitStack()
_blas_users = 0


@cache
def _blas_libraries(scipy_has_loaded_its_own: bool) -> ThreadpoolController:
    """The search takes milliseconds, so it is repeated only when there may be more to find."""
    import numpy  # noqa: F401 - loads its BLAS

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Tasks supply the parallelism, and BLAS rounds differently on different numbers of threads.

    The limit holds for the whole process, so it is lifted when the last of its users leaves.
    """
    global _blas_users
    with _blas_lock:
        _blas_limit.enter_context(_blas_libraries("scipy.linalg" in sys.modules).limit(limits=1))
        _blas_users += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users -= 1
            if not _blas_users:
                _blas_limit.close()


def tune_worker(dask_worker: Worker) -> None:
    """For the rest of the worker's life. Dask passes the worker to an argument of this name."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for a library that is yet to be loaded
    _blas_libraries("scipy.linalg" in sys.modules).limit(limits=1)

    # A nanny tells glibc to give memory back at once, so each array is faulted in page by page.
    set_by_nanny = os.environ.get("MALLOC_TRIM_THRESHOLD_") == _TRIM_THRESHOLD_OF_A_NANNY
    if set_by_nanny and (glibc := _glibc()):
        kept = _MOST_KEPT_BYTES
        if limit := dask_worker.memory_manager.memory_limit:
            kept = min(kept, limit // (16 * dask_worker.state.nthreads))
        glibc.mallopt(_M_TRIM_THRESHOLD, kept)
        glibc.mallopt(_M_MMAP_THRESHOLD, min(kept // 2, _LARGEST_UNMAPPED_BYTES))


def release_memory() -> None:
    """Give the system back what the allocators keep for later."""
    gc.collect()
    if pyarrow := sys.modules.get("pyarrow"):
        pyarrow.default_memory_pool().release_unused()
    if glibc := _glibc():
        glibc.malloc_trim(0)


def _glibc() -> ctypes.CDLL | None:
    is_glibc = sys.platform == "linux" and platform.libc_ver()[0] == "glibc"
    return ctypes.CDLL(None) if is_glibc else None
