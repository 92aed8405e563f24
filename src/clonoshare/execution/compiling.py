"""Compile on all cores. Numba compiles one kernel at a time, so other processes fill the cache."""

from __future__ import annotations

import os
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from clonoshare.execution.workers import active_client, local_threads
from clonoshare.kernels.code_cache import CodeCache, Signature
from clonoshare.kernels.signatures import KernelCall, calls_of

# Each process takes 200 MB, and about as long to start as to compile two kernels.
MOST_PROCESSES = 7
FEWEST_KERNELS_EACH = 3


@contextmanager
def compiling_ahead(*jobs: str) -> Iterator[None]:
    """If the block finds a kernel missing, compile the rest that these jobs need beside it."""
    if CodeCache.on_miss or active_client():
        yield
        return
    compilers = _Compilers(jobs)
    CodeCache.on_miss = compilers.claim
    try:
        yield
    finally:
        CodeCache.on_miss = None
        compilers.stop()


def compile_everything() -> bool:
    """Fill the cache, and say whether it took the code."""
    with compiling_ahead():
        for call in calls_of():
            if not CodeCache.unwritable:
                call.try_to_compile()
    return not CodeCache.unwritable


class _Compilers:
    """This process compiles what it needs next, and the others start from what it needs last."""

    def __init__(self, jobs: tuple[str, ...]) -> None:
        self._jobs = jobs
        self._started = False
        self._lock = threading.Lock()
        self._waiting: deque[KernelCall] = deque()
        self._begun: dict[KernelCall, threading.Event] = {}
        self._processes: list[subprocess.Popen[str]] = []
        self._feeders: list[threading.Thread] = []

    def claim(self, cache: CodeCache, signature: Signature) -> None:
        """Keep the other processes from this code, or wait if one has begun it."""
        call = KernelCall.of(cache, signature)
        with self._lock:
            if not self._started:
                self._started = True
                with suppress(OSError):  # where no process may be started, we compile alone
                    self._start()
            if call in self._waiting:
                self._waiting.remove(call)
            finished = self._begun.get(call)
        if finished:
            finished.wait()

    def stop(self) -> None:
        with self._lock:
            self._started = True
            self._waiting.clear()
        for process in self._processes:
            process.kill()
        for feeder in self._feeders:
            feeder.join()

    def _start(self) -> None:
        for call in calls_of(*self._jobs):
            with suppress(ImportError, AttributeError, ValueError):  # the list is out of date
                if not call.is_cached():
                    self._waiting.append(call)
        wanted = min(local_threads() - 1, MOST_PROCESSES, len(self._waiting) // FEWEST_KERNELS_EACH)
        for _ in range(wanted):
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "clonoshare.kernels.signatures"],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                text=True,
            )
            self._processes.append(process)
            self._feeders.append(threading.Thread(target=self._feed, args=[process], daemon=True))
            self._feeders[-1].start()

    def _feed(self, process: subprocess.Popen[str]) -> None:
        assert process.stdin and process.stdout
        with suppress(OSError), process:
            while call := self._take_last():
                try:
                    print(call, file=process.stdin, flush=True)
                    if not process.stdout.readline():
                        return
                finally:
                    self._begun[call].set()

    def _take_last(self) -> KernelCall | None:
        with self._lock:
            if not self._waiting:
                return None
            call = self._waiting.pop()
            self._begun[call] = threading.Event()
            return call
