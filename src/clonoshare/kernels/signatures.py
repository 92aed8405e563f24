"""The kernels that each job calls, with their arguments' types, so that they can be compiled ahead.

`make signatures` records them in signatures.txt. An entry that is out of date only wastes time.
Run as a program, this compiles each entry that it reads, and answers with an empty line.
"""

from __future__ import annotations

import gc
import sys
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple

from numba import types

from clonoshare.kernels.code_cache import CodeCache, Signature

if TYPE_CHECKING:
    from clonoshare.kernels.jit import Kernel

LIST = Path(__file__).with_name("signatures.txt")
_PACKAGE = "clonoshare.kernels."


class KernelCall(NamedTuple):
    """A kernel's name, and a word for each argument, as in ``int64`` or ``uint8:1:C:readonly``."""

    name: str
    words: tuple[str, ...]

    @classmethod
    def of(cls, cache: CodeCache, signature: Signature) -> KernelCall:
        return cls(cache.name.removeprefix(_PACKAGE), tuple(map(_word_for, signature)))

    @classmethod
    def parse(cls, text: str) -> KernelCall:
        name, *words = text.split()
        return cls(name, tuple(words))

    def __str__(self) -> str:
        return " ".join([self.name, *self.words])

    @property
    def kernel(self) -> Kernel:
        return resolve_name(_PACKAGE + self.name)

    @property
    def signature(self) -> Signature:
        return tuple(map(_type_for, self.words))

    def is_cached(self) -> bool:
        return self.kernel.cache.read(self.signature) is not None

    def compile(self) -> None:
        self.kernel.for_python.compile(self.signature)

    def try_to_compile(self) -> None:
        with suppress(Exception):  # out of date; whoever needs the kernel will compile it
            self.compile()


def calls_of(*jobs: str) -> list[KernelCall]:
    """In the order in which they are needed. With no job named, all of them."""
    entries = [line.split(maxsplit=1) for line in LIST.read_text().splitlines()]
    return [KernelCall.parse(call) for job, call in entries if job in jobs or not jobs]


def _word_for(kind: Any) -> str:
    if isinstance(kind, types.Array):
        return f"{kind.dtype}:{kind.ndim}:{kind.layout}" + ("" if kind.mutable else ":readonly")
    if not isinstance(kind, types.BaseTuple):
        return str(kind)
    named = getattr(kind, "instance_class", None)
    name = f"{named.__module__}.{named.__name__}" if named else ""
    return f"{name}({','.join(map(_word_for, kind))})"


def _type_for(word: str) -> Any:
    """Tuples are not nested."""
    if word.endswith(")"):
        name, _, members = word[:-1].partition("(")
        kinds = [_type_for(member) for member in members.split(",")]
        return types.BaseTuple.from_types(kinds, resolve_name(name) if name else None)
    name, *array = word.split(":")
    scalar = types.boolean if name == "bool" else getattr(types, name)
    if not array:
        return scalar
    return types.Array(scalar, int(array[0]), array[1], readonly="readonly" in array)


def _serve() -> None:
    gc.disable()
    while not CodeCache.unwritable and (line := sys.stdin.readline()):
        KernelCall.parse(line).try_to_compile()
        print(flush=True)


if __name__ == "__main__":
    _serve()
