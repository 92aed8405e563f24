"""The settings of a nightly run, from a TOML file. A key or a value that is not understood is an
error, because nobody watches a night."""

import difflib
import math
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from clonoshare import filesystem
from clonoshare.errors import ClonoshareError
from clonoshare.filesystem import Location


@dataclass(frozen=True)
class Config:
    source: Location | list[Location]
    store: Location
    output: Location
    key: str = "aa"
    locus: str | None = None
    depth: int | None = None
    group: str | None = None
    donor: str | None = None
    time: str | None = None
    paired: bool = False
    remove_leaks: bool = False
    level: float = 0.95
    keep_going: bool = False
    keep_reports: int | None = None
    #: Keyword arguments for the readers.
    read: Mapping[str, Any] = field(default_factory=dict)
    #: Named as the command line's options are.
    cluster: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class _Kind:
    wanted: str
    accepts: Callable[[Any], bool]
    convert: Callable[[Any, Location], Any] = lambda value, folder: value


def _is_text(value: Any) -> bool:
    return isinstance(value, str) and value != "" and "\0" not in value


def _is_positive(value: Any) -> bool:
    return type(value) in (int, float) and 0 < value < math.inf


def _locate(value: str | list[str], folder: Location) -> Location | list[Location]:
    if isinstance(value, list):
        return [filesystem.locate(each, folder) for each in value]
    return filesystem.locate(value, folder)


_TEXT = _Kind("text in quotes", _is_text)
_SWITCH = _Kind("true or false", lambda v: isinstance(v, bool))
_PATH = _Kind("a path in quotes", _is_text, _locate)
_LOCAL_FILE = _Kind(
    "the path of a file on this machine, in quotes",
    lambda v: _is_text(v) and not filesystem.is_url(v),
    lambda v, folder: filesystem.locate(v, folder if isinstance(folder, Path) else None),
)
_WHOLE = _Kind(
    "a whole number of 1 or more", lambda v: _is_positive(v) and v == int(v), lambda v, _: int(v)
)
_KEYS: dict[str, Any] = {
    "source": _Kind(
        "a path in quotes, or a list of them",
        lambda v: all(map(_is_text, v if v and isinstance(v, list) else [v])),
        _locate,
    ),
    "store": _PATH,
    "output": _PATH,
    "key": _TEXT,
    "locus": _TEXT,
    "depth": _WHOLE,
    "group": _TEXT,
    "donor": _TEXT,
    "time": _TEXT,
    "paired": _SWITCH,
    "remove_leaks": _SWITCH,
    "level": _Kind("a number between 0 and 1", lambda v: _is_positive(v) and v < 1),
    "keep_going": _SWITCH,
    "keep_reports": _WHOLE,
    "read": {
        "format": _TEXT,
        "columns": _Kind(
            'a table such as { junction_aa = "CDR3" }',
            lambda v: isinstance(v, dict) and all(map(_is_text, v.values())),
        ),
        "count": _TEXT,
        "encoding": _TEXT,
        "sample_column": _TEXT,
        "species": _TEXT,
        "assume_locus": _TEXT,
    },
    "cluster": {
        "scheduler": _TEXT,
        "tls_ca_file": _LOCAL_FILE,
        "tls_cert": _LOCAL_FILE,
        "tls_key": _LOCAL_FILE,
        "wait": _Kind("a number of seconds above 0", _is_positive),
        "workers": _WHOLE,
        "threads": _WHOLE,
    },
}
_REQUIRED = {
    "source": "the sample sheet",
    "store": "a folder for the store",
    "output": "a folder for the reports",
}
_HOMES = {
    name: f"under [{table}]" for table in ("read", "cluster") for name in _KEYS[table]
} | dict.fromkeys(_KEYS, "at the top, before any [table]")


def load_config(path: Location) -> Config:
    """Paths in the file are relative to it, wherever the night is started from."""
    try:
        written = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise ClonoshareError(
            f"Cannot read the config {path}: {error.strerror}. Check the path."
        ) from error
    except ValueError as error:
        raise ClonoshareError(
            f"{path} is not a TOML file in UTF-8: {error}. Correct it there."
        ) from error

    problems: list[str] = []
    values = _check_table(written, _KEYS, path.absolute().parent, problems)
    problems += [
        f'Add {name} = "...", naming {what}.'
        for name, what in _REQUIRED.items()
        if name not in written
    ]
    if not problems:
        store, output = values["store"].resolve(), values["output"].resolve()
        if filesystem.is_within(store, output) or filesystem.is_within(output, store):
            problems.append("Give store and output a folder each, with neither inside the other.")
    if problems:
        said = filesystem.without_credentials(" ".join(problems))
        raise ClonoshareError(f"The config {path} cannot be used. {said}")
    return Config(**values)


def _check_table(
    written: dict[str, Any], keys: dict[str, Any], folder: Location, problems: list[str]
) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, value in written.items():
        kind = keys.get(name)
        if kind is None:
            problems.append(_unknown(name, keys))
        elif isinstance(kind, dict) and isinstance(value, dict):
            values[name] = _check_table(value, kind, folder, problems)
        elif isinstance(kind, dict):
            problems.append(f"{name} is {value!r}, but must be a table: [{name}].")
        elif kind.accepts(value):
            values[name] = kind.convert(value, folder)
        else:
            problems.append(f"{name} is {value!r}, but must be {kind.wanted}.")
    return values


def _unknown(name: str, keys: dict[str, Any]) -> str:
    if name in _HOMES:
        return f"The key {name!r} belongs {_HOMES[name]}."
    if close := difflib.get_close_matches(name, keys, n=1):
        return f"The key {name!r} is unknown: did you mean {close[0]!r}?"
    return f"The key {name!r} is unknown: choose from {', '.join(keys)}."
