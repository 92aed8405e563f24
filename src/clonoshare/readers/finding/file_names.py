"""What a file's path says: its sample's name, and whether it is another view of one sample."""

from __future__ import annotations

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath

from clonoshare.filesystem import Location

TABLE_SUFFIXES = (
    *(".tsv", ".csv", ".txt", ".tab", ".parquet", ".pq", ".xlsx", ".airr"),
    *(".h5ad", ".h5mu"),
)
ARCHIVE_SUFFIXES = (".zip", ".tar", ".tgz", ".txz", ".tbz", ".tbz2")
_PACKED = (".gz", ".bz2", ".zst", ".zstd", ".xz", ".bgz")

# The tables that one program writes for one sample, the most informative first.
_VIEWS = {
    "Cell Ranger": (
        *("filtered_contig_annotations", "airr_rearrangement", "all_contig_annotations"),
        *("clonotypes", "consensus_annotations"),
    ),
    "IMGT": (
        *("3_nt-sequences", "6_junction", "1_summary", "2_imgt-gapped-nt-sequences"),
        *("5_aa-sequences", "4_imgt-gapped-aa-sequences", r"(7|8|9|10)_v-region[a-z-]+"),
    ),
    "BD Rhapsody": (
        *("vdj_dominant_contigs_airr", "vdj_dominant_contigs", "vdj_percell", "vdj_percellchain"),
        *("vdj_percell_uncorrected", "vdj_unfiltered_contigs_airr", "vdj_unfiltered_contigs"),
    ),
    "Parse": ("[tb]cr_annotation_airr", "barcode_report", "clonotype_frequency"),
    "TRUST4": ("barcode_airr", "barcode_report", "airr", "report", "airr_align"),
    # Its files for single chains hold different clones, so they rank alike.
    "MiXCR": ("all", "tr[abgd]|trad|tcr|ig[hkl]?|bcr"),
}
_PATTERNS = {
    program: [re.compile(rf"(?<![a-z0-9])({view})(?![a-z0-9])") for view in views]
    for program, views in _VIEWS.items()
}
# Words that anybody might name a file with.
_LONGEST_COMMON_WORD = len("clonotypes")


def table_suffix(name: str) -> str:
    """In lower case, and past any suffix of compression.

    >>> table_suffix("a.v2.TSV.gz")
    '.tsv'
    """
    return _without_compression(name).suffix.lower()


def _without_compression(name: str) -> PurePosixPath:
    path = PurePosixPath(name)
    return PurePosixPath(path.stem) if path.suffix.lower() in _PACKED else path


def bare_name(name: str) -> str:
    """A file's name without the suffixes of its table or archive, and of its compression."""
    path = _without_compression(name)
    text = path.stem if path.suffix.lower() in TABLE_SUFFIXES + ARCHIVE_SUFFIXES else path.name
    return unicodedata.normalize("NFC", os.fsencode(text).decode(errors="replace"))


def sample_names(paths: Sequence[Location]) -> list[str]:
    """Each file's bare name; or, for files with one name, what differs in their paths.

    >>> from pathlib import Path
    >>> sample_names([Path("runs/D1/outs/clones.tsv"), Path("runs/D2/outs/clones.tsv")])
    ['D1', 'D2']
    >>> sample_names([Path("D1/pre.tsv"), Path("D2/pre.tsv"), Path("D2/post.tsv")])
    ['D1_pre', 'D2_pre', 'post']
    """
    names = {path: bare_name(path.name) for path in paths}
    namesakes = defaultdict(list)
    for path, name in names.items():
        namesakes[name].append(path)
    for name, files in namesakes.items():
        if len(files) > 1:
            says_nothing = len(namesakes) == 1 or program_view(name) == name.lower()
            for path, words in zip(files, _differences(files), strict=True):
                names[path] = "_".join(words if words and says_nothing else [*words, name])
    return [names[path] for path in paths]


def _differences(files: list[Location]) -> list[list[str]]:
    """For each file, the folders on its path that not all have."""
    folders = [[bare_name(part) for part in path.parts[:-1]] for path in files]
    in_all = set(folders[0]).intersection(*folders)
    words = [list(dict.fromkeys(part for part in each if part not in in_all)) for each in folders]
    if len(set(map(tuple, words))) == len(set(map(tuple, folders))):
        return words
    # The same folders come in another order.
    start = len(os.path.commonprefix(folders))  # noqa: RUF071 - of lists, and not of text
    return [each[start:] for each in folders]


def _views(name: str) -> Iterator[tuple[str, int, re.Match[str]]]:
    """Each program that may have written a table of this name, with the table's rank."""
    for program, patterns in _PATTERNS.items():
        found = [
            (program, rank, match)
            for rank, pattern in enumerate(patterns)
            if (match := pattern.search(name.lower()))
        ]
        if found:
            yield max(found, key=lambda view: len(view[2][0]))


def program_view(name: str) -> str | None:
    """The part of a bare name that marks it as one of a program's several tables.

    >>> program_view("GSM1_filtered_contig_annotations"), program_view("day1_airr")
    ('filtered_contig_annotations', None)
    """
    views = [match[0] for *_, match in _views(name) if len(match[0]) > _LONGEST_COMMON_WORD]
    marked = [match[0] for program, _, match in _views(name) if program == "IMGT"]
    return next(iter(views + marked), None)


def lesser_views(paths: Sequence[Location]) -> dict[Location, Location]:
    """Each file that repeats a better one beside it, and that better one."""
    samples: dict[tuple[object, ...], list[tuple[int, Location]]] = defaultdict(list)
    for path in dict.fromkeys(paths):
        for program, rank, match in _views(bare_name(path.name)):
            rest = match.string[: match.start()], match.string[match.end() :]
            samples[path.parent, program, rest].append((rank, path))
    better: dict[Location, Location] = {}
    for views in samples.values():
        best_rank, best = min(views, key=lambda view: view[0])
        better |= {path: best for rank, path in views if rank > best_rank}
    return better
