"""The page of a large cohort, drawn from a small one's tables stretched to 1,000 samples."""

import numpy as np
import pandas as pd
from support.reports import quiet_report

import clonoshare as cs
from clonoshare.report import saved_results

SAMPLES = 1000


def stretched(table, column, names):
    """The first sample's rows once for each name, with other numbers each time."""
    rows = table[table[column] == table[column].iloc[0]]
    table = pd.concat([rows] * len(names), ignore_index=True)
    table[column] = np.repeat(names, len(rows))
    factors = np.repeat(np.random.default_rng(0).uniform(0.5, 1, len(names)), len(rows))
    for name in table.select_dtypes("float"):
        table[name] *= factors
    return table


def deep_pairs(names):
    """Large values with no pattern, which are the hardest to compress."""
    random = np.random.default_rng(0)
    a, b = np.triu_indices(len(names), 1)
    expected = random.lognormal(10, 1, len(a))
    spread = np.sqrt(expected) * random.uniform(1, 2, len(a))
    return pd.DataFrame(
        {
            "sample_a": pd.Categorical.from_codes(a, names),
            "sample_b": pd.Categorical.from_codes(b, names),
            "same_donor": False,
            "observed": (expected * random.uniform(1, 9, len(a))).astype(int),
            "expected": expected,
            "lower": np.floor(expected - spread),
            "upper": np.ceil(expected + spread),
        }
    )


def test_the_page_of_a_thousand_deep_samples_stays_under_15_mb(tmp_path):
    sheet = cs.simulate(tmp_path / "files", samples=6, clones=2000)
    folder = quiet_report(sheet, tmp_path / "out", group="group").path.parent
    small = vars(saved_results.load(folder).tables)
    names = [f"cohort-2031_donor-{number:04d}_PBMC" for number in range(SAMPLES)]
    large = {
        name: stretched(small[name], small[name].columns[0], names)
        for name in ("samples", "annotations", "intake", "rarefaction", "private")
    }
    large["spectrum"] = stretched(small["spectrum"], "sharing", np.arange(1, SAMPLES + 1))
    large["pairs"] = deep_pairs(names)
    for name, table in large.items():
        table.to_parquet(folder / "tables" / f"{name}.parquet")

    page = cs.render_report(folder).read_bytes()

    assert all(name.encode() in page for name in names)
    assert b"The map shows" not in page  # no sample was left out to save room
    assert len(page) < 15e6
