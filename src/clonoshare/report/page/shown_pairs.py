"""The rows of the table of pairs that the page shows. The whole may not fit in memory."""

from __future__ import annotations

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from clonoshare.filesystem import Location
from clonoshare.report import saved_results

#: The page grows with the square of the samples in the heat map.
MAX_MAP_SAMPLES = 1200
CLOSEST_PAIRS = 25


def mapped_samples(samples: pd.DataFrame) -> pd.DataFrame:
    """The rows of the table ``samples`` that the heat map shows."""
    deep = samples[samples["at_common_depth"]]
    return deep.iloc[np.linspace(0, len(deep) - 1, min(len(deep), MAX_MAP_SAMPLES)).astype(int)]


def read_shown(folder: Location, samples: pd.DataFrame) -> pd.DataFrame:
    """The pairs of the heat map, and at least those that share most."""
    mapped = pa.array(mapped_samples(samples)["sample_id"].tolist(), pa.string())
    parts = []
    for batch in saved_results.batches(folder, "pairs"):
        wanted = np.logical_and.reduce(
            [pc.is_in(batch[side], mapped).to_numpy() for side in ("sample_a", "sample_b")]
        )
        wanted[batch["expected"].to_pandas().nlargest(CLOSEST_PAIRS).index] = True
        part = batch.filter(wanted)
        # A dictionary of names would keep megabytes of the reader's buffers alive for each part.
        for side in ("sample_a", "sample_b"):
            part = part.set_column(part.column_names.index(side), side, part[side].cast("string"))
        parts.append(part)
    return pa.concat_tables(parts).to_pandas(strings_to_categorical=True)
