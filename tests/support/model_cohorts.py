"""Small cohorts as tables that tests can compare."""

import pandas as pd


def clone_table(cohort, labels, shared_only=False):
    """Clones × samples, in order of label. A class takes one row."""

    def frame(source):
        names, block = source.load_clones(shared_only)
        names = names.to_pandas().astype(object).set_index(labels).index
        return pd.DataFrame(block.to_dense().T, names, cohort.ids)

    return pd.concat(cohort.map_blocks(frame, label="Listing clones")).sort_index()
