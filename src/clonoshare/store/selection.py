"""Which samples of a version make a cohort under a key and locus, and what to beware of."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from clonoshare.errors import ClonoshareError
from clonoshare.keys import KEYS, check_key
from clonoshare.readers.rows.counts import NO_COUNTS
from clonoshare.readers.rows.genes import LOCI, UNKNOWN_LOCUS, locus_named
from clonoshare.store.manifest import Manifest, Sample, SampleFile
from clonoshare.wording import counted, listed


@dataclass(frozen=True)
class Selection:
    """Of the `wanted` samples, those with clones at the locus are `chosen` for the cohort."""

    manifest: Manifest
    key: str
    locus: str
    wanted: list[Sample]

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
        yield from self._locus_cautions()
        yield from self._key_cautions()
        units = self.by_account("count_unit")
        if len(units) > 1:
            mixture = "; ".join(f"{unit}: {listed(ids)}" for unit, ids in units.items())
            yield (
                f"The cohort mixes count units ({mixture}), so one depth does not mean the same "
                "in every sample. Choose one unit with `count`, or compare like with like."
            )
        if bare := [s.id for s in self.chosen if NO_COUNTS in self.manifest.account_of(s)["notes"]]:
            yield (
                f"No column of counts was found in {listed(bare)}, so each row counts once. Use "
                "the option count to name the column, or 'rows' if that is what you mean."
            )
        if reads := units.get("reads"):
            yield (
                f"Counts are reads in {listed(reads)}. The reads of one cell are not independent "
                "draws, so sampling variances are too small and intervals too narrow. Use cells, "
                "templates or UMIs where the files have them."
            )

    def _locus_cautions(self) -> Iterator[str]:
        if self.left_out:
            yield (
                f"Left out {counted(len(self.left_out), 'sample')} with no {self.locus} clone: "
                f"{listed(self.left_out)}. Choose another locus to see them."
            )
        if self.locus == UNKNOWN_LOCUS:
            return
        unplaced = {n: file for n, file in self.files.items() if UNKNOWN_LOCUS in file.loci}
        if bare := [name for name, file in unplaced.items() if file.names_no_locus]:
            yield (
                f"No gene or locus is named in {listed(bare)}, whose clones are taken to be "
                f"{self.locus}. If they are not, name their locus with the option assume_locus."
            )
        if partly := {n: f.rows_at(UNKNOWN_LOCUS) for n, f in unplaced.items() if n not in bare}:
            yield (
                f"Left out {counted(sum(partly.values()), 'row')} of unknown locus: "
                f"{listed(f'{rows:,} in {name}' for name, rows in partly.items())}. Name their "
                "locus with the option assume_locus to count them."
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


def select(
    manifest: Manifest, key: str, locus: str | None, ids: Iterable[str] | None = None
) -> Selection:
    check_key(key)
    wanted = manifest.samples if ids is None else _named(manifest, ids)
    locus = _choose_locus([manifest.file_of(sample) for sample in wanted], locus)
    selection = Selection(manifest, key, locus, wanted)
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
