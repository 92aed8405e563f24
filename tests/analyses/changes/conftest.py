import pandas as pd
import pytest


@pytest.fixture(scope="session")
def real_library(shared):
    """The clone sizes of one real sample."""
    file = shared / "data/cohorts/aging_lite/A3-i150.txt.gz"
    return pd.read_csv(file, sep="\t").iloc[:, 0].to_numpy()
