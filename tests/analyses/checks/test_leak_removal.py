import numpy as np
import pandas as pd
import pytest

import clonoshare as cs
from clonoshare.analyses.checks.leak_removal import leak_effect

CODONS = dict(
    zip(
        "ADEGKLNPQR",
        ["GCT", "GAT", "GAA", "GGT", "AAA", "CTT", "AAT", "CCT", "CAA", "CGT"],
        strict=True,
    )
)
N_LEAKING = 30


def leaky_counts():
    """Four donors. The 30 largest clones of the first leak into the next two, once or twice."""
    clean = np.kron(np.eye(4, dtype=int), np.ones(2000, int))
    clean[0, :N_LEAKING] = np.arange(N_LEAKING, 0, -1) * 2 + 400
    clean[:, 1000:1005] = 1  # small public clones
    clean[[0, 3], 1005] = 300, 50  # a large one, which also has a trace that is no leak
    clean[1, 1005] = 1
    leaky = clean.copy()
    leaky[1, :N_LEAKING], leaky[2, :N_LEAKING:2] = 1, 2
    return clean, leaky


def table_of(cohort):
    """Every clone's counts by name, which must agree with the classes and the samples' table."""
    clones = cs.public_clones(cohort, 1).explode(["carriers", "counts"])
    by_sample = clones.groupby("carriers")["counts"].agg(["sum", "size"]).loc[cohort.ids]
    assert by_sample.values.tolist() == cohort.samples[["total", "clones"]].values.tolist()
    assert cs.richness(cohort).expected.values.tolist() == cohort.samples["clones"].tolist()
    return clones.drop(columns=["v_call", "j_call"], errors="ignore")


def test_an_array_loses_its_traces_and_nothing_else():
    clean, leaky = leaky_counts()
    cohort = cs.from_counts(leaky, list("abcd"))
    cleaned, truth = cs.remove_leaks(cohort), cs.from_counts(clean, list("abcd"))
    pd.testing.assert_frame_equal(table_of(cleaned), table_of(truth))
    pd.testing.assert_frame_equal(cs.public_clones(cleaned), cs.public_clones(truth))
    np.testing.assert_allclose(*(cs.pairwise_overlap(c, 900).expected for c in (cleaned, truth)))
    removed = {"sources": ["a"], "traces": 45, "counts": 60, "recipients": {"b": 30, "c": 30}}
    assert cleaned.attrs["leaks_removed"] == removed
    assert cohort.samples["total"].tolist() == leaky.sum(axis=1).tolist() and not cohort.attrs
    assert cleaned.fingerprint != cohort.fingerprint
    assert cs.check_samples(cleaned).empty and cs.remove_leaks(cleaned) is cleaned
    assert cs.remove_leaks(truth).attrs["leaks_removed"]["traces"] == 0


def test_a_warning_says_how_much_its_leak_matters():
    checks = cs.check_samples(cs.from_counts(leaky_counts()[1], list("abcd")))
    row = checks[checks.check == "leak"].squeeze()
    assert (row.traces, row.share_of_overlap) == (45, pytest.approx(30 / 36))
    assert "45 traces matter most in b, where they are 30 of the 36 clones" in row.message
    # The pairs share 36, 20, 6, 20, 6 and 5 clones; and without the traces 6, 5, 6, 5, 6 and 5.
    assert checks.attrs["leak_effect"] == {"with": 13, "without": 5.5}


def test_a_donors_own_samples_hold_no_traces():
    cohort = cs.from_counts(leaky_counts()[1], list("abcd"))
    cohort.samples["person"] = list("xyxz")
    assert cs.remove_leaks(cohort, donor="person").attrs["leaks_removed"]["recipients"] == {"b": 30}


def rows_of(counts, synonym):
    """Clone i's junction spells i. ``synonym`` adds clone 0 once more, under other nucleotides."""
    rows = []
    for clone in np.flatnonzero(counts):
        middle = [list(CODONS)[int(digit)] for digit in f"{clone:04d}"]
        junction = f"TGT{''.join(CODONS[letter] for letter in middle)}TTT"
        rows.append((f"C{''.join(middle)}F", junction, counts[clone]))
    if synonym:
        rows.append(("CAAAAF", "TGTGCCGCCGCCGCCTTT", 3))
    table = pd.DataFrame(rows, columns=["junction_aa", "junction", "duplicate_count"])
    return table.assign(v_call="TRBV9", j_call="TRBJ1-1")


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    folder = tmp_path_factory.mktemp("leaks")
    for name, counts in zip(("clean", "leaky"), leaky_counts(), strict=True):
        tables = {s: rows_of(row, s == "b") for s, row in zip("abcd", counts, strict=True)}
        tables["e"] = tables["d"].drop(columns="junction")[:50]
        cs.ingest(tables, folder / name)
    return folder / "clean", folder / "leaky"


@pytest.mark.filterwarnings("ignore::clonoshare.ClonoshareWarning")
@pytest.mark.parametrize(
    ("key", "samples"), [("aa", "abcde"), ("aa+v", "edba"), ("nt", "abcd"), ("nt+vj", "dcba")]
)
def test_a_store_is_cleaned_by_nucleotides_under_any_key_and_left_as_it_was(stores, key, samples):
    truth, cohort = (cs.open_cohort(store, key, samples=list(samples)) for store in stores)
    files = {file: file.read_bytes() for file in stores[1].rglob("*") if file.is_file()}
    pd.testing.assert_frame_equal(table_of(cs.remove_leaks(cohort)), table_of(truth))
    assert all(file.read_bytes() == data for file, data in files.items())
    assert cs.open_cohort(stores[1], key, samples=list(samples)).samples.equals(cohort.samples)


def test_checks_that_were_made_already_are_used(stores):
    checks = cs.check_samples(cs.open_cohort(stores[1], "nt", samples=list("abcd")), top=0)
    cohort = cs.open_cohort(stores[1])
    assert cs.remove_leaks(cohort, checks=checks).attrs["leaks_removed"]["counts"] == 60
    with pytest.warns(cs.ClonoshareWarning, match="not looked for in 'e'"):
        assert cs.remove_leaks(cohort).attrs["leaks_removed"]["counts"] == 60
    with pytest.raises(cs.ClonoshareError, match="leaks from 'a'"):
        cs.remove_leaks(cohort.select(["b", "c"]), checks=checks)
    with pytest.raises(cs.ClonoshareError, match="not the result of check_samples"):
        cs.remove_leaks(cohort, checks=pd.DataFrame())


def test_cohorts_whose_nucleotides_cannot_be_had_are_refused(stores):
    cohort = cs.open_cohort(stores[1])
    cohort.samples["pool"] = list("xxyyz")
    for changed in (cohort.pool("pool"), cs.subsample(cohort, 20, seed=0)):
        with pytest.raises(cs.ClonoshareError, match="before you pool"):
            cs.remove_leaks(changed)
    with pytest.raises(cs.ClonoshareError, match="files lack"):
        cs.remove_leaks(cohort.select("e"))
    with pytest.warns(cs.ClonoshareWarning, match="none could be looked for"):
        cs.remove_leaks(cs.from_counts(np.eye(3)))


def test_pairs_of_chains_are_cleaned_too(tmp_path):
    tables = {}
    for sample, counts in zip("abcd", leaky_counts()[1], strict=True):
        beta = rows_of(counts, synonym=False)
        beta = beta.loc[beta.index.repeat(beta.pop("duplicate_count"))]
        beta["cell_id"] = [f"cell{number}" for number in range(len(beta))]
        tables[sample] = pd.concat([beta, beta.assign(v_call="TRAV2", j_call="TRAJ4")])
    cleaned = cs.remove_leaks(cs.ingest(tables, tmp_path / "store", paired=True))
    assert cleaned.attrs["leaks_removed"]["recipients"] == {"b": 30, "c": 30}
    assert cs.sharing_law(cleaned, "CAAAAF+CAAAAF").expected.item() == 1


def test_real_leaks_move_the_median_pair_by_under_two_percent(real_cohort):
    checks = cs.check_samples(real_cohort("aging_deep", "nt"))
    cohort = real_cohort("aging_deep")
    cleaned = cs.remove_leaks(cohort, checks=checks)
    assert len(cleaned.attrs["leaks_removed"]["sources"]) == 10
    by_nucleotides = cs.remove_leaks(real_cohort("aging_deep", "nt")).attrs["leaks_removed"]
    assert by_nucleotides["traces"] == checks.traces.sum()
    assert by_nucleotides["recipients"] == cleaned.attrs["leaks_removed"]["recipients"]
    shared = [cs.pairwise_overlap(each).expected.values for each in (cohort, cleaned)]
    with_traces, without = (np.median(each[np.triu_indices(11, 1)]) for each in shared)
    assert 0.98 * with_traces < without < with_traces
    assert leak_effect(cohort, checks, shared[0]) == {"with": with_traces, "without": without}


@pytest.mark.parametrize(("count", "left"), [(10, 0), (40, 40)])
def test_only_a_twentieth_of_the_sources_frequency_or_less_is_a_trace(count, left):
    _, leaky = leaky_counts()
    leaky[0, 0], leaky[1, 0], leaky[2, 0] = 3000, count, 0
    assert (count / leaky[1].sum() <= 3000 / leaky[0].sum() / 20) == (left == 0)
    removed = leaky[1].sum() - cs.remove_leaks(cs.from_counts(leaky)).samples["total"].iloc[1]
    assert removed == N_LEAKING - 1 + count - left
