"""Which samples of a version make a cohort under a key and locus, and what to beware of."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from clonoshare.errors import ClonoshareError
from clonoshare.keys import KEYS, check_key
from clonoshare.readers.account import CELLS_NOT_COUNTED, ROWS_COUNTED
from clonoshare.readers.rows.genes import LOCI, UNKNOWN_LOCUS, locus_named
from clonoshare.store.manifest import Manifest, Sample, SampleFile
from clonoshare.wording import counted, listed

# The second chain of a pair, by the first.
PARTNERS = {"TRB": "TRA", "TRD": "TRG", "IGH": "IGK or IGL"}
_MOST_CAUTIONS = 10


@dataclass(frozen=True)
class Selection:
    """Of the `wanted` samples, those with clones at the locus are `chosen` for the cohort.

    If `paired`, `manifest` is the view of the pairs.
    """

    manifest: Manifest
    key: str
    locus: str
    wanted: list[Sample]
    paired: bool = False

    @cached_property
    def chosen(self) -> list[Sample]:
        return [s for s in self.wanted if self.manifest.file_of(s).rows_at(self.locus)]

    @property
    def left_out(self) -> list[str]:
        return [sample.id for sample in self.wanted if sample.id not in self.files]

    @property
    def at_locus(self) -> list[Sample]:
        """The samples of the blocks. One set of blocks serves every choice among them."""
        return [s for s in self.manifest.samples if self.manifest.file_of(s).rows_at(self.locus)]

    @cached_property
    def files(self) -> dict[str, SampleFile]:
        return {sample.id: self.manifest.file_of(sample) for sample in self.chosen}

    def by_account(self, field: str) -> dict[object, list[str]]:
        ids = defaultdict(list)
        for sample in self.chosen:
            ids[self.manifest.account_of(sample)[field]].append(sample.id)
        return dict(ids)

    @property
    def count_unit(self) -> str:
        units = self.by_account("count_unit")
        return str(next(iter(units))) if len(units) == 1 else "mixed"

    def lacking(self, key: str) -> list[str]:
        return [name for name, file in self.files.items() if not file.supplies(self.locus, key)]

    def cautions(self) -> Iterator[str]:
        yield from self._left_out_cautions()
        yield from self._locus_cautions()
        yield from self._key_cautions()
        units = self.by_account("count_unit")
        if len(units) > 1:
            mixture = "; ".join(f"{unit}: {listed(ids)}" for unit, ids in units.items())
            yield (
                f"The cohort mixes count units ({mixture}), so one depth does not mean the same "
                "in every sample. Compare like with like, or ingest the files again with one unit "
                "for the option count."
            )
        accounts = {sample.id: self.manifest.account_of(sample) for sample in self.chosen}
        if bare := [name for name, each in accounts.items() if ROWS_COUNTED in each["flags"]]:
            yield (
                f"No column of counts was found in {listed(bare)}, so each row counts once. "
                "Ingest the files again with the option count set to the column, or to 'rows' if "
                "that is what you mean."
            )
        if reads := units.get("reads"):
            yield (
                f"Counts are reads in {listed(reads)}. The reads of one cell are not independent "
                "draws, so sampling variances are too small and intervals too narrow. Use cells, "
                "templates or UMIs where the files have them."
            )
        yield from _readers_cautions(accounts)

    def _left_out_cautions(self) -> Iterator[str]:
        absent = [sample for sample in self.wanted if sample.id not in self.files]
        if not self.paired:
            if absent:
                yield (
                    f"Left out {counted(len(absent), 'sample')} with no {self.locus} clone: "
                    f"{listed(self.left_out)}. Choose another locus to see them."
                )
            return
        if bulk := [s.id for s in absent if not self.manifest.account_of(s)["cells"]]:
            yield (
                f"Left out {counted(len(bulk), 'sample')} of bulk data, which do not say which "
                f"chains were in one cell: {listed(bulk)}. Leave out the option paired to see them."
            )
        if unpaired := [s.id for s in absent if self.manifest.account_of(s)["cells"]]:
            yield (
                f"Left out {counted(len(unpaired), 'sample')} in which no cell has both "
                f"{self.locus} and {PARTNERS[self.locus]}: {listed(unpaired)}. Choose another "
                "locus, or leave out the option paired, to see them."
            )

    def _locus_cautions(self) -> Iterator[str]:
        if self.locus == UNKNOWN_LOCUS:
            return
        unplaced = {n: file for n, file in self.files.items() if UNKNOWN_LOCUS in file.loci}
        if bare := [name for name, file in unplaced.items() if file.names_no_locus]:
            yield (
                f"No gene or locus is named in {listed(bare)}, whose clones are taken to be "
                f"{self.locus}. If they are not, ingest the files again with their locus for the "
                "option assume_locus."
            )
        if partly := {n: f.rows_at(UNKNOWN_LOCUS) for n, f in unplaced.items() if n not in bare}:
            yield (
                f"Left out {counted(sum(partly.values()), 'row')} of unknown locus: "
                f"{listed(f'{rows:,} in {name}' for name, rows in partly.items())}. To count them, "
                "ingest the files again with their locus for the option assume_locus."
            )

    @property
    def rows_without_key(self) -> dict[str, int]:
        gaps = {
            name: file.rows_at(self.locus) - file.rows_at(self.locus, self.key)
            for name, file in self.files.items()
        }
        return {name: rows for name, rows in gaps.items() if rows}

    def _key_cautions(self) -> Iterator[str]:
        if gaps := self.rows_without_key:
            shares = (
                f"{rows:,} of {self.files[name].rows_at(self.locus):,} in {name}"
                for name, rows in gaps.items()
            )
            yield (
                f"Key {self.key} leaves out {counted(sum(gaps.values()), 'row')} without "
                f"{KEYS[self.key].needs}: {listed(shares)}. Key aa counts every row."
            )


def _readers_cautions(accounts: dict[str, dict[str, Any]]) -> Iterator[str]:
    """Each sentence once, with the samples that it is about."""
    samples = defaultdict(list)
    for name, account in accounts.items():
        for caution in account["cautions"]:
            samples[caution].append(name)
    for caution, names in list(samples.items())[:_MOST_CAUTIONS]:
        # These are repeated by commands that only open the store, and have no options for reading.
        reminder = (
            " It takes effect when the files are ingested again." if "option" in caution else ""
        )
        yield f"In {listed(names)}: {caution}{reminder}"
    rest = {name: None for names in list(samples.values())[_MOST_CAUTIONS:] for name in names}
    if rest:
        yield f"There are more cautions about {listed(rest)}. `clonoshare inspect` shows them all."


def select(
    manifest: Manifest,
    key: str,
    locus: str | None,
    ids: Iterable[str] | None = None,
    *,
    paired: bool = False,
) -> Selection:
    check_key(key)
    if not isinstance(paired, bool):
        raise ClonoshareError(f"The option paired is {paired!r}. Give True or False.")
    wanted = manifest.samples if ids is None else _named(manifest, ids)
    if paired:
        _check_pairs(manifest, wanted, locus)
        manifest = manifest.of_pairs()
    locus = _choose_locus([manifest.file_of(sample) for sample in wanted], locus)
    selection = Selection(manifest, key, locus, wanted, paired)
    if lacking := selection.lacking(key):
        possible = [other for other in KEYS if not selection.lacking(other)]
        raise ClonoshareError(
            f"Key {key} needs {KEYS[key].needs}, which half or more of the rows lack in "
            f"{counted(len(lacking), 'sample')}: {listed(lacking)}. Use a key that every sample "
            f"can supply ({', '.join(possible)}), or leave those samples out."
        )
    forms = selection.by_account("trimmed")
    if len(forms) > 1:
        raise ClonoshareError(
            f"Trimmed CDR3s (in {listed(forms[True])}) cannot be compared with whole junctions, "
            f"which keep the first C and the last F or W (in {listed(forms[False])}). Export the "
            "junctions for every sample, or analyse the two kinds apart."
        )
    return selection


def _check_pairs(manifest: Manifest, wanted: list[Sample], locus: str | None) -> None:
    parts = {sample.id: manifest.part_of(sample) for sample in wanted}
    if early := [name for name, part in parts.items() if part.account["cells"] is None]:
        raise ClonoshareError(
            f"The store has no pairs of chains for {listed(early)}, because the release that read "
            "them did not keep any. Ingest its sources again, into the same store."
        )
    flags = {name: part.account["flags"] for name, part in parts.items()}
    if other := [name for name in parts if CELLS_NOT_COUNTED in flags[name]]:
        raise ClonoshareError(
            f"Pairs of chains are counted in cells, but {listed(other)} counted something else. "
            "Ingest the files without the option count."
        )
    if not any(part.account["cells"] for part in parts.values()):
        if count := manifest.sources[wanted[0].source].settings["count"]:
            raise ClonoshareError(
                f"Pairs of chains are counted in cells, but {listed(parts)} were read with the "
                f"option count set to {count!r}. If these are single-cell data, ingest them again "
                "without it. If they are bulk files, leave out the option paired."
            )
        raise ClonoshareError(
            f"Pairs of chains need single-cell data, and {listed(parts)} came from bulk files, "
            "which do not say which chains were in one cell. Leave out the option paired."
        )
    found = sorted(abundance(part.pairs for part in parts.values() if part.pairs))
    if not found:
        kinds = "; ".join(f"{first} with {second}" for first, second in PARTNERS.items())
        raise ClonoshareError(
            f"No cell of {listed(parts)} has both chains of a pair ({kinds}). Give files that "
            "hold both chains, or leave out the option paired."
        )
    if locus is not None and locus_named(str(locus)) not in found:
        raise ClonoshareError(
            f"No sample has pairs at locus {locus!r}. The locus of a pair is that of its first "
            f"chain: choose from {listed(f'{name} (with {PARTNERS[name]})' for name in found)}."
        )


def abundance(files: Iterable[SampleFile]) -> Counter[str]:
    totals: Counter[str] = Counter()
    for file in files:
        totals.update({locus: file.total_at(locus) for locus in file.loci})
    return totals


def main_locus(files: Iterable[SampleFile]) -> str:
    totals = abundance(files)
    return min(totals, key=lambda locus: (locus == UNKNOWN_LOCUS, -totals[locus], locus))


def _choose_locus(files: list[SampleFile], asked: str | None) -> str:
    if asked is None:
        return main_locus(files)
    totals = abundance(files)
    possible = [*totals, *(LOCI if any(file.names_no_locus for file in files) else ())]
    if (locus := locus_named(str(asked)) or asked) in possible:
        return locus
    raise ClonoshareError(
        f"No sample has clones at locus {asked!r}. Choose from {listed(sorted(totals))}."
    )


def _named(manifest: Manifest, ids: Iterable[str]) -> list[Sample]:
    by_id = {sample.id: sample for sample in manifest.samples}
    several = isinstance(ids, Iterable) and not isinstance(ids, str)
    wanted = [str(name) for name in (ids if several else [ids])]
    if not wanted:
        raise ClonoshareError(f"No sample was chosen. Choose from {listed(by_id)}.")
    if unknown := [name for name in wanted if name not in by_id]:
        raise ClonoshareError(
            f"The store has no sample {listed(unknown)}. Choose from {listed(by_id)}."
        )
    if repeated := [name for name, times in Counter(wanted).items() if times > 1]:
        raise ClonoshareError(f"Sample {listed(repeated)} is named twice. Name each one once.")
    return [by_id[name] for name in wanted]
