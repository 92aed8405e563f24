"""The text that ``olga-compute_pgen`` writes: no header, and a probability after each sequence."""

from __future__ import annotations

import re

import pyarrow as pa
from pyarrow import csv

from clonoshare.errors import ClonoshareError
from clonoshare.filesystem import Location
from clonoshare.readers.text.decoding import open_text

_SEQUENCE, _NUMBER, _DELIMITER = r"[A-Z*]+", r"[0-9.]+(?:e[-+]?[0-9]+)?", r"[\t,;: ]"
_WITH_PROBABILITIES = re.compile(
    rf"({_SEQUENCE})({_DELIMITER}){_NUMBER}(\2{_SEQUENCE}\2{_NUMBER})?"
)
_DRAWS_ALONE = re.compile(rf"[ACGT]+({_DELIMITER}){_SEQUENCE}(\1.*)?")


def read_olga(path: Location) -> pa.Table:
    """``pgen`` is that of the amino acids if they are there. Other text is a ValueError."""
    with open_text(path, None) as stream:
        text = stream.read()
    first_line = text[:1000].decode(errors="replace").partition("\n")[0].strip()
    if _DRAWS_ALONE.fullmatch(first_line):
        raise ClonoshareError(
            f"{path} has sequences from OLGA, but not their probabilities. Run olga-compute_pgen "
            "on it with --seq_in 1, and give the file that it writes."
        )
    if not (layout := _WITH_PROBABILITIES.fullmatch(first_line)):
        raise ValueError("its first line is not a sequence and a probability")
    sequence, delimiter, second_pair = layout.groups()
    if second_pair:
        names = ["junction", "pgen_nt", "junction_aa", "pgen"]
    else:
        names = ["junction" if set(sequence) <= set("ACGT") else "junction_aa", "pgen"]
    types = {name: pa.float64() if name.startswith("pgen") else pa.string() for name in names}
    return csv.read_csv(
        pa.BufferReader(text),
        csv.ReadOptions(column_names=names),
        csv.ParseOptions(delimiter=delimiter),
        csv.ConvertOptions(column_types=types),
    )
