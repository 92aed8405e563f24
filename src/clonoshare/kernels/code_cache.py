"""Compiled code on disk. Whatever goes wrong with it costs time, and never a result.

This stands in for Numba's own cache, which raises inside a kernel's first call if the disk is full
or a file is empty, ignores a folder that it cannot write to, and keeps an index in which two
machines can swap their entries. Here each piece of code is one file with a checksum, named by a
digest of everything that it depends on.
"""

from __future__ import annotations

import hashlib
import logging
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import numba
import numpy as np
from numba.core import sigutils
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from clonoshare import filesystem

log = logging.getLogger("clonoshare")

#: Numba's types of a kernel's arguments.
Signature = tuple[Any, ...]

_CHECKSUM_BYTES = 32
_said: set[str] = set()


def folders() -> list[Path]:
    """Code is looked for in all of these, and saved in the first that takes it."""
    chosen = [Path(numba.config.CACHE_DIR)] if numba.config.CACHE_DIR else []
    if chosen and _is_writable(chosen[0]):
        return chosen
    usual = [Path(__file__).parent / "__pycache__"]
    with suppress(RuntimeError):  # a user with no home folder
        personal = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        usual.append(Path(personal, "clonoshare", "kernels"))
    return chosen + usual


def _is_writable(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        return os.access(folder, os.W_OK)
    return False


class CodeCache:
    """One kernel's code. Numba calls ``load_overload``, and after compiling ``save_overload``."""

    #: Called with code that is missing, before it is compiled here. It may wait for the code.
    on_miss: ClassVar[Callable[[CodeCache, Signature], None] | None] = None
    #: Whether any code has failed to be saved.
    unwritable: ClassVar[bool] = False

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self.name = f"{function.__module__}.{function.__qualname__}"
        # Read at import: the file may be replaced while a long run still has the old code.
        self._source = _source_digest(function.__code__.co_filename)
        self._options = sorted(
            (name, sorted(value) if isinstance(value, set) else value)
            for name, value in options.items()
        )

    @property
    def cache_path(self) -> str:
        return str(folders()[0])

    def file_name(self, signature: Signature) -> str:
        processor = cpu_target.target_context.codegen().magic_tuple()
        versions = numba.__version__, np.__version__, sys.version_info[:2], sys.platform
        settings = self._options, numba.config.BOUNDSCHECK, int(numba.config.OPT)
        # A named tuple's fields are defined in another file, and are not in its type's name.
        kinds = [str(kind) + " ".join(getattr(kind, "fields", ())) for kind in signature]
        facts = self.name, self._source, kinds, processor, versions, settings
        digest = hashlib.sha256(repr(facts).encode()).hexdigest()
        return f"{self.name.rpartition('.')[2]}-{digest[:24]}.nbc"

    def read(self, signature: Signature) -> bytes | None:
        for folder in folders():
            path = folder / self.file_name(signature)
            try:
                content = path.read_bytes()
            except OSError:
                continue
            checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if hashlib.sha256(code).digest() == checksum:
                return code
            _say_once("trouble", logging.INFO, f"Ignoring damaged compiled code in {folder}.")
        return None

    def load_overload(self, signature: Any, context: Any) -> CompileResult | None:
        # Compiled code needs only Numba's runtime. Its own cache also starts the compiler, and
        # imports every extension that is installed, which takes seconds in each process.
        rtsys.initialize(context)
        if self._source is None:
            return None
        signature = tuple(sigutils.normalize_signature(signature)[0])
        code = self.read(signature)
        if code is None:
            _say_once(
                "compiling",
                logging.INFO,
                "Compiling for this machine. That can take a minute, and later runs are spared it.",
            )
            if on_miss := CodeCache.on_miss:
                on_miss(self, signature)
                code = self.read(signature)
        try:
            return CompileResult._rebuild(context, *pickle.loads(code)) if code else None
        except Exception as error:
            _say_once("trouble", logging.INFO, f"Ignoring unusable compiled code ({error}).")
            return None

    def save_overload(self, signature: Any, result: CompileResult) -> None:
        if self._source is None or result.library.has_dynamic_globals:  # addresses of this process
            return
        name = self.file_name(tuple(sigutils.normalize_signature(signature)[0]))
        code = dumps(result._reduce())
        failures = []
        for folder in folders():
            try:
                folder.mkdir(parents=True, exist_ok=True)
                filesystem.write_whole(folder / name, hashlib.sha256(code).digest() + code)
                return
            except OSError as error:
                failures.append(f"{folder} ({error.strerror})")
        CodeCache.unwritable = True
        _say_once(
            "unwritable",
            logging.WARNING,
            f"Compiled code cannot be saved in {' or '.join(failures)}, so each run compiles it "
            "again. The results are the same. Set NUMBA_CACHE_DIR to a folder with 20 MB free.",
        )


@cache
def _source_digest(file: str) -> str | None:
    try:
        return hashlib.sha256(Path(file).read_bytes()).hexdigest()
    except OSError:  # such as a package inside a zip file
        return None


def _say_once(topic: str, level: int, message: str) -> None:
    if topic not in _said:
        _said.add(topic)
        log.log(level, "%s", message)
