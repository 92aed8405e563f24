"""Cohorts from arrays, for the tests of the analyses."""

import pandas as pd

import clonoshare as cs


def cohort_of(counts, **columns):
    """Samples s0, s1, ..., described by these columns."""
    return cs.from_counts(counts, pd.DataFrame(columns).rename(index="s{}".format))
