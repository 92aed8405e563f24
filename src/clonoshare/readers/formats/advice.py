"""What to tell someone whose file is in no format that we know."""

import re
import shlex
from collections import Counter
from itertools import islice

from clonoshare.errors import ClonoshareError
from clonoshare.readers.formats.headers import DELIMITERS, SHAPES, numbered_lines, split_line
from clonoshare.readers.formats.known_formats import FORMAT_NAMES, OTHER_TABLE
from clonoshare.readers.formats.sample_words import FROM_SEURAT
from clonoshare.readers.read_options import ReadOptions
from clonoshare.readers.text.values import is_missing, plain_name, shown
from clonoshare.wording import listed

ROWS_JUDGED = 50

_GIVE_A_TABLE = "Give text (plain, gzip, bzip2, xz or zstd), Parquet or .xlsx."
_ANNOTATE = "Annotate the sequences first, with MiXCR, IgBLAST or TRUST4, and give their table."
_DOWNLOAD = "Download the file itself."
# (how the file begins, what it is, the way out)
_KINDS = (
    (
        rb"\s*(\[\s*)?\{|\s*\[\s*[\]\[\"]",
        "JSON",
        "Export a table from the program that wrote it; from Cell Ranger, give "
        "filtered_contig_annotations.csv.",
    ),
    (rb">[^\r\n]*[\r\n]+[A-Za-z]", "FASTA", _ANNOTATE),
    (rb"@[^\r\n]*[\r\n]+[A-Za-z]+[\r\n]+\+", "FASTQ", _ANNOTATE),
    (rb"BAM\x01|@HD\t", "an alignment (BAM or SAM)", _ANNOTATE),
    (rb"(?i)\s*<(!doctype html|html)", "a web page", _DOWNLOAD),
    (rb"\s*<\?xml", "XML", _GIVE_A_TABLE),
    (rb"version https://git-lfs", "a Git LFS pointer", _DOWNLOAD),
    (rb"%PDF", "a PDF document", _GIVE_A_TABLE),
    (rb"%%MatrixMarket", "a matrix of gene expression", "Give the table of receptors."),
    (rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]", "an R object", "Save its table with write.csv."),
    (rb"MiXCR\.", "one of MiXCR's own files", "Give the table from mixcr exportClones."),
    (rb"\x89HDF", "HDF5", "Of such files, only scirpy's .h5ad and .h5mu are read."),
    (rb"(?s).{0,1023}\x00", "binary data", _GIVE_A_TABLE),
)
_JOINED_CHAINS = re.compile(r"(\w{3}:|NA_)?C[A-Z]{3,30}[FW]([;_|+].*)?")
_LIKE_COUNTS = ("cell", "templ", "umi", "molec", "count", "clones", "size", "cop", "freq", "read")


def other_kind(source: str, head: bytes) -> ClonoshareError | None:
    """The error for a file that is no table at all, if its beginning shows what it is."""
    head = head.removeprefix(b"\xef\xbb\xbf")
    for beginning, kind, way_out in _KINDS:
        if re.match(beginning, head[:4096]):
            return ClonoshareError(
                f"{source} is in an unknown format: it is {kind}, not a table. {way_out}"
            )
    return None


def unrecognised_text(source: str, head: bytes, options: ReadOptions) -> ClonoshareError:
    if error := other_kind(source, head):
        return error
    lines = [line for *_, line in islice(numbered_lines(head), 4 * ROWS_JUDGED)] or [""]
    tables = ([split_line(line, mark) for line in lines] for mark in DELIMITERS[:-1])
    rows = max(tables, key=_usual_width)
    # Titles and comments are narrower than the table, or mostly empty.
    width = _usual_width(rows)
    header = next((at for at, row in enumerate(rows) if 2 * sum(map(bool, row)) > width), 0)
    names, below = rows[header], rows[header + 1 :][:ROWS_JUDGED]
    if len(names) == width - 1 and any(row[-1] for row in below):
        names = ["", *names]  # R's row names
    return unrecognised(source, names, below, options)


def _usual_width(rows: list[list[str]]) -> int:
    return Counter(map(len, reversed(rows))).most_common(1)[0][0]


def unrecognised(
    source: str, names: list[str], rows: list[list[str]], options: ReadOptions
) -> ClonoshareError:
    found = f"Its columns are {listed([shown(name, 30) for name in names if name], 40)}."
    if options.format and options.format != OTHER_TABLE.name:
        return ClonoshareError(
            f"{source} does not have the columns of the format {options.format}. {found} Leave "
            "the format out, to have it recognised."
        )
    if {"consensusid", "clonotypeid"} <= set(map(plain_name, names)) and not options.columns:
        return ClonoshareError(
            f"{source} is Cell Ranger's table of consensus sequences, which does not say how many "
            "cells a clone has. Give filtered_contig_annotations.csv, from the same folder."
        )
    suggestion = " ".join(
        f"--columns {shlex.quote(f'{field}={name}')}" for field, name in _guess(names, rows).items()
    )
    advice = f" Going by what they hold, try: {suggestion}" if suggestion else ""
    if options.columns:
        return ClonoshareError(
            f"{source} has no column of sequences under the names given, {options.columns}. "
            f"{found} Name its column for junction_aa, junction or cdr3_aa.{advice}"
        )
    if suggestion:
        return ClonoshareError(f"{source} is in an unknown format. {found}{advice}")
    return ClonoshareError(
        f"{source} is in an unknown format. {found} The known formats are "
        f"{', '.join(FORMAT_NAMES[:-1])}. For any other table, name its columns with the option "
        "columns (junction_aa, duplicate_count, v_call, j_call); a sample sheet needs a column "
        "named file."
    )


def _guess(names: list[str], rows: list[list[str]]) -> dict[str, str]:
    """Field → column, or nothing if no column holds sequences."""
    columns = {
        name: [row[at] for row in rows if at < len(row) and not is_missing(row[at])]
        for at, name in enumerate(names)
        if name and name.isprintable()
    }

    def holding(pattern: re.Pattern[str]) -> list[str]:
        return [
            name
            for name, values in columns.items()
            if 2 * sum(bool(pattern.fullmatch(value)) for value in values) > len(values)
        ]

    trimmed = holding(re.compile(r"(?![ACGT]+$)[A-Z]{5,30}"))
    proteins = (
        holding(SHAPES["junction_aa"])
        or holding(_JOINED_CHAINS)
        or [name for name in trimmed if "3" in name]
    )
    # Of two chains take the beta, which is the usual choice, and the columns nearest to it.
    proteins.sort(key=lambda name: not columns[name][0].upper().startswith(("CAS", "CSA", "ASS")))
    guess = {"junction_aa": proteins[0]} if proteins else {}
    for name in holding(SHAPES["junction"]):
        if _codes_for(columns[name], columns[proteins[0]] if proteins else []):
            guess.setdefault("junction", name)
    if not guess:
        return {}
    for field in ("v_call", "j_call"):
        genes = holding(re.compile(r"(\w+ )?" + SHAPES[field].pattern, re.I))
        if len(proteins) > 1:
            genes.sort(key=lambda name: not re.search("RB|IGH", columns[name][0].upper()))
        if genes:
            guess[field] = genes[0]
    barcodes = holding(re.compile(r"(\w+[_-])?[ACGT]{14,18}-\d+(_\d+)?"))
    numbers = holding(re.compile(r"\d+(\.0)?"))
    counts = [name for word in _LIKE_COUNTS for name in numbers if word in plain_name(name)]
    counts += [name for name in numbers if plain_name(name) == "n"]
    counts = [name for name in counts if not plain_name(name).endswith(("id", "index"))]
    if barcodes:
        guess["cell_id"] = barcodes[0]
    elif counts and set(FROM_SEURAT).isdisjoint(map(plain_name, names)):
        guess["duplicate_count"] = counts[0]
    return guess


def _codes_for(bases: list[str], proteins: list[str]) -> bool:
    if proteins:
        return list(map(len, bases[:5])) == [3 * len(protein) for protein in proteins[:5]]
    return 2 * sum(value.upper().startswith(("TGT", "TGC")) for value in bases) > len(bases)
