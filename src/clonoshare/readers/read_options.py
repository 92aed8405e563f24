"""What a user can say about files that do not say it themselves."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass

from clonoshare.errors import ClonoshareError
from clonoshare.readers.formats.known_formats import FORMAT_NAMES
from clonoshare.readers.formats.records import FIELDS
from clonoshare.readers.rows.genes import LOCI, SPECIES, locus_named


@dataclass(frozen=True)
class ReadOptions:
    """Every field is optional, and plain JSON.

    format: skip recognition. columns: field → column name, for any other table or to overrule a
    format. count: a unit or a column. encoding: of text with no byte-order mark. sample_column: the
    column that splits a file into samples, several with commas between, or "none". species: for
    gene names that mean one gene in humans and another in mice.
    assume_locus: the locus of rows that name neither a locus nor a gene. donor: the column that
    names the donors; a file may lack it, since a sheet may have it instead.
    """

    format: str | None = None
    columns: Mapping[str, str] | None = None
    count: str | None = None
    encoding: str | None = None
    sample_column: str | None = None
    species: str | None = None
    assume_locus: str | None = None
    donor: str | None = None

    def __post_init__(self) -> None:
        if isinstance(self.sample_column, list | tuple):
            object.__setattr__(self, "sample_column", ",".join(map(str, self.sample_column)))
        for name, value in vars(self).items():
            if name != "columns" and not isinstance(value, str | None):
                raise ClonoshareError(f"The option {name} is {value!r}. Give it as text.")
        self._choose("format", self.format and self.format.lower(), FORMAT_NAMES)
        self._choose("species", self.species and self.species.lower(), SPECIES)
        if self.assume_locus:
            self._choose("assume_locus", locus_named(self.assume_locus) or self.assume_locus, LOCI)
        if self.encoding:
            try:
                b"ab\0\0".decode(codecs.lookup(self.encoding).name, "replace")
            except (LookupError, ValueError):
                raise ClonoshareError(
                    f"There is no text encoding {self.encoding!r}. Use a name such as utf-8, "
                    "cp1252 or shift_jis."
                ) from None
        if self.columns is not None:
            object.__setattr__(self, "columns", _checked_columns(self.columns))

    def _choose(self, name: str, value: str | None, choices: tuple[str, ...]) -> None:
        if value and value not in choices:
            raise ClonoshareError(
                f"The option {name} cannot be {value!r}. Choose from {', '.join(choices)}."
            )
        object.__setattr__(self, name, value or None)


def _checked_columns(columns: Mapping[str, str]) -> dict[str, str] | None:
    if not isinstance(columns, Mapping):
        raise ClonoshareError(
            f"The option columns is {columns!r}. Give a mapping from field to column name, such "
            "as {'junction_aa': 'CDR3', 'duplicate_count': 'n'}."
        )
    checked = {}
    for name, column in columns.items():
        field = "duplicate_count" if name == "count" else name
        if field not in FIELDS:
            raise ClonoshareError(
                f"The option columns names the field {name!r}, which does not exist. Each entry "
                f"is a field and then your column's name; the fields are {', '.join(FIELDS)}."
            )
        checked[field] = str(column)
    return checked or None
