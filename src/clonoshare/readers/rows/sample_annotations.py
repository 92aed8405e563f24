"""What a file's other columns say about each of its samples, and what each sample pools."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from clonoshare.readers.formats.records import Format, Names
from clonoshare.readers.formats.sample_words import REPROCESSING
from clonoshare.readers.rows.sample_column import first_of_each_pair, label
from clonoshare.readers.text.text_columns import Batch, Column
from clonoshare.readers.text.values import BARCODE, is_placeholder, plain_name, shown

_ROWS_TRIED = 50
_BARCODES_JUDGED = 200


class SampleAnnotations:
    def __init__(self, bound: Format, split_by: Names) -> None:
        self._bound, self._split_by = bound, split_by
        ids = [name for name in bound.sample_id if name not in split_by]
        # Columns whose values should not be pooled. The others are let go once they vary.
        self._telling = list(dict.fromkeys([*bound.donor, *bound.library, *bound.divisions, *ids]))
        chosen = [name for name in split_by if len(split_by) > 1 or name not in bound.sample_id]
        # Up to two values, in each sample, of each column.
        self._values: dict[str, dict[int, list[str]]] = {
            name: defaultdict(list)
            for name in (*self._telling, *chosen, *bound.descriptions, *bound.own_columns)
        }
        # What surrounds the bases of the barcodes, in each library of each sample.
        self._affixes: dict[int, dict[int, set[Names]]] = defaultdict(lambda: defaultdict(set))

    def add(self, batch: Batch, rows: np.ndarray, samples: np.ndarray) -> None:
        for name in list(self._values):
            column = batch.columns[name]
            if name in self._telling:
                self._record(name, column.distinct[0][rows], column.distinct[1], samples)
                continue
            # Most unknown columns vary at once, and their values are not worth decoding.
            for part in (slice(_ROWS_TRIED), slice(None)):
                if not self._record(name, *column.take(rows[part]).distinct, samples[part]):
                    del self._values[name]
                    break

    def _record(self, name: str, codes: np.ndarray, values: list[str], samples: np.ndarray) -> bool:
        """Whether each sample still has one value."""
        single = True
        for row in first_of_each_pair(samples, codes):
            own, value = self._values[name][int(samples[row])], label(values[codes[row]])
            if name in self._telling:
                # A real label takes the place of a placeholder, and is not undone by one.
                if own and is_placeholder(value):
                    continue
                own[:] = [earlier for earlier in own if not is_placeholder(earlier)]
            if value not in own and len(own) < 2:
                own.append(value)
                single &= len(own) == 1
        return single

    def add_barcodes(self, sample: int, barcodes: Column, libraries: np.ndarray) -> None:
        """Cell Ranger's aggr and Seurat's merge mark each library's barcodes, as in "AAAC…-2"."""
        rows = np.unique(np.linspace(0, libraries.size - 1, _BARCODES_JUDGED).astype(int))
        for barcode, library in zip(barcodes.take(rows).values(), libraries[rows], strict=True):
            own = self._affixes[sample][int(library)]
            if len(own) < 2 and (match := BARCODE.fullmatch(barcode)):
                own.add(match.groups())

    def of(self, sample: int) -> dict[str, str]:
        annotations = dict(self._bound.stated)
        for name, by_sample in self._values.items():
            own = by_sample.get(sample, [])
            if len(own) != 1 or not own[0]:
                continue
            if name in self._bound.sample_id and name not in (*self._split_by, *self._bound.donor):
                continue
            if name in self._alike_everywhere or name in self._pooled_somewhere:
                continue
            annotations[name] = own[0]
        return annotations

    @cached_property
    def _alike_everywhere(self) -> set[str]:
        """An unknown column describes the samples only if it tells some of them apart."""
        return {
            name
            for name in self._values.keys() & set(self._bound.own_columns)
            if len({own[0] for own in self._values[name].values() if not is_placeholder(own[0])})
            < 2
        }

    @cached_property
    def _pooled_somewhere(self) -> set[str]:
        return {
            name
            for name in self._bound.divisions
            if any(len(own) > 1 for own in self._values[name].values())
        }

    def pooling(self, sample: int) -> list[str]:
        """A sentence for each way in which the sample is more than one library."""
        sentences = []
        for name in self._telling:
            if len(self._values[name].get(sample, ())) < 2:
                continue
            twice = plain_name(name) == REPROCESSING
            sentences.append(
                f"Rows that the column {shown(name)} tells apart are pooled"
                f"{', so the same reads may be counted twice' if twice else ''}. To keep them "
                f"apart, set the option sample_column to {','.join([*self._split_by, name])!r}."
            )
        if any(len(own) > 1 for own in self._affixes.get(sample, {}).values()):
            sentences.append(
                "The barcodes have different prefixes or suffixes, so they seem to come from "
                "several libraries, which are pooled. To keep them apart, add a column sample_id."
            )
        return sentences
