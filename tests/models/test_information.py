import math
import re

import dask.array
import numpy as np
import pandas as pd
import pytest
from scipy.stats import entropy
from support.model_cohorts import clone_table

import clonoshare as cs


def test_the_papers_density_loses_the_reference_amounts(shared):
    text = (shared / "reference" / "README.md").read_text().partition("Information loss")[2]
    differential, *losses = map(float, re.findall(r"-?0\.\d{8,}", text)[:4])
    result = cs.discretisation_loss(lambda x: math.exp(-x) / math.sqrt(x), [10, 100, 1000])
    assert result.differential_entropy == pytest.approx(differential, rel=1e-9)
    np.testing.assert_allclose(result.loss, losses, rtol=1e-8)
    assert round(math.log10(result.loss[2] / result.loss[0]) / 2, 2) == -0.51


def test_a_linear_density_loses_what_its_integrals_say():
    result = cs.discretisation_loss(lambda x: 3 * x, 4, support=(0, 2))
    np.testing.assert_allclose(result.probability, np.array([1, 3, 5, 7]) / 16)
    assert result.differential_entropy == pytest.approx(0.5)
    assert result.loss == pytest.approx(entropy([1, 3, 5, 7]) + math.log(0.5) - 0.5)
    assert cs.discretisation_loss(lambda x: 1, 7).loss == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("density", "bins", "support", "message"),
    [
        (lambda x: x - 0.5, 2, (0, 1), "The density at"),
        (lambda x: 0, 2, (0, 1), "is 0"),
        (lambda x: 1 / x, 2, (0, 1), "cannot be integrated"),
        (lambda x: x**-1.5, 2, (0, 1), "cannot be integrated"),
        (lambda x: 1, 0, (0, 1), "bins"),
        (lambda x: 1, 2, (0, math.inf), "support"),
        (lambda x: 1, 2, ("a", "b"), "support"),
        (lambda x: None, 2, (0, 1), "is None"),
        ([0.5, 0.5], 2, (0, 1), "coarse_grain"),
    ],
)
def test_bad_densities_are_explained(density, bins, support, message):
    with pytest.raises(cs.ClonoshareError, match=message):
        cs.discretisation_loss(density, bins, support=support)


@pytest.mark.parametrize("bins", [1, 3, 10, 333, 600, 1000, 5000])
def test_binning_a_uniform_law_loses_the_papers_amount(bins):
    uniform, width = cs.power_law(0, 1000), math.ceil(1000 / bins)
    loss = cs.information_loss(uniform, cs.coarse_grain(uniform, bins=bins)).loss.item()
    assert loss == pytest.approx(math.log(1000) - entropy(np.bincount(np.arange(1000) // width)))
    if 1000 % bins == 0:
        assert loss == pytest.approx(-math.log(bins / 1000), abs=1e-12)


@pytest.mark.parametrize("bins", [1, 2, 5, 11, 40])
def test_bins_run_through_classes_and_blocks(bins):
    counts, sizes = np.array([[3, 0, 1, 2, 9], [1, 4, 0, 2, 0]]), [7, 1, 13, 2, 9]
    cohort = cs.from_counts(dask.array.from_array(counts, (2, 2)), class_sizes=sizes)
    starts = np.arange(0, 32, math.ceil(32 / bins))
    merged = np.add.reduceat(np.repeat(counts, sizes, axis=1), starts, axis=1)
    coarse = cs.coarse_grain(cohort, bins=bins)
    np.testing.assert_allclose(
        cs.information_loss(cohort, coarse).coarse_entropy, entropy(merged.T)
    )
    assert cs.overlap(coarse).expected == merged.all(axis=0).sum()


def test_a_vast_power_law_can_be_cut_into_a_vast_number_of_bins():
    coarse = cs.coarse_grain(cs.power_law(1, 1e14), bins=1e12)
    assert coarse.samples["clones"].item() == 10**12
    assert coarse.samples["total"].item() == pytest.approx(1)


@pytest.mark.parametrize("bins", [10, 1000])
def test_bins_of_a_power_law_are_close_to_those_of_its_full_list(bins):
    weights, cohort = 1 / np.arange(1, 10**6 + 1), cs.power_law(1, 1e6)
    exact = entropy(weights) - entropy(weights.reshape(bins, -1).sum(axis=1))
    loss = cs.information_loss(cohort, cs.coarse_grain(cohort, bins=bins)).loss.item()
    assert loss == pytest.approx(exact, abs=1e-3)


def test_empty_columns_among_the_bins_are_pointed_out():
    with pytest.warns(cs.ClonoshareWarning, match="take no place"):
        cs.coarse_grain(cs.from_counts([1, 0, 1, 1]), bins=2)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("spectratypes")
    cs.ingest(cs.simulate(folder, samples=3, clones=1500), folder / "store")
    return folder


@pytest.mark.parametrize(
    ("by", "columns"),
    [("length", ["length"]), ("v", ["v_call"]), ("length+v", ["length", "v_call"])],
)
def test_spectratypes_of_a_store_agree_with_its_files(folder, by, columns):
    rows = pd.concat(pd.read_csv(path, sep="\t") for path in sorted(folder.glob("S0*.tsv")))
    rows = rows.query("productive == 'T'").assign(length=lambda rows: rows.junction_aa.map(len))

    def summed(columns):
        return rows.pivot_table("duplicate_count", columns, "repertoire_id", "sum", fill_value=0)

    cohort = cs.open_cohort(folder / "store", "aa+v")
    coarse = cs.spectratype(cohort, by)
    np.testing.assert_array_equal(clone_table(coarse, columns), summed(columns))
    loss = entropy(summed(["junction_aa", "v_call"])) - entropy(summed(columns))
    np.testing.assert_allclose(cs.information_loss(cohort, coarse).loss, loss)
    assert cs.overlap(coarse).expected == summed(columns).all(axis=1).sum()
    assert (cs.richness(coarse, 100).variance > 0).all()
    assert coarse.samples["group"].equals(cohort.samples["group"])


def test_real_repertoires_are_spectratyped_on_workers(shared, tmp_path, client):
    files = sorted((shared / "data" / "cohorts" / "aging_lite").glob("*.txt.gz"))[:2]
    cohort = cs.ingest(files, tmp_path, "aa+v")
    losses = [cs.information_loss(cohort, cs.spectratype(cohort, by)) for by in ("v", "length+v")]
    rows = pd.read_csv(files[0], sep="\t").query("cdr3aa.str.isalpha()", engine="python")
    by_clone = rows.groupby(["cdr3aa", "v"])["#count"].sum()
    assert losses[0].entropy[0].item() == pytest.approx(entropy(by_clone))
    assert ((losses[0].loss > losses[1].loss) & (losses[1].loss > 1)).all()


def test_clones_without_a_label_form_a_group_of_their_own():
    labels = pd.DataFrame({"v_call": ["TRBV2", None, "TRBV2", None]})
    cohort = cs.from_counts(dask.array.from_array([[1, 2, 3, 4]], (1, 1)), labels=labels)
    assert clone_table(cs.coarse_grain(cohort, "v_call"), "v_call")["0"].tolist() == [4, 6]


def test_merges_that_would_mislead_are_refused(folder):
    stored, plain = cs.open_cohort(folder / "store"), cs.from_counts([1, 2, 3])
    for message, attempt in {
        "key='aa\\+v'": lambda: cs.spectratype(stored, "v"),
        "key that has them": lambda: cs.coarse_grain(stored, lambda labels: labels["v_call"]),
        "no meaningful order": lambda: cs.coarse_grain(stored, bins=3),
        "Use one of": lambda: cs.spectratype(stored, "j"),
        "no label 'junction_aa'": lambda: cs.spectratype(plain),
        "either by or bins": lambda: cs.coarse_grain(plain),
        "one group for each row": lambda: cs.coarse_grain(plain, lambda labels: [1]),
        "must name label columns": lambda: cs.coarse_grain(plain, [0, 0, 1]),
        "fine cohort first": lambda: cs.information_loss(cs.spectratype(stored), stored),
    }.items():
        with pytest.raises(cs.ClonoshareError, match=message):
            attempt()


def test_a_few_wide_bins_do_not_miss_a_narrow_peak():
    def density(x):
        return 1 + 1e4 * math.exp(-(((x - 0.3137) / 1e-4) ** 2)) / math.sqrt(math.pi)

    result = cs.discretisation_loss(density, 2)
    np.testing.assert_allclose(result.probability, [0.75, 0.25], rtol=1e-8)


def test_single_precision_probabilities_can_be_merged():
    cohort = cs.from_sequences({"pgen": np.full(10, 0.1, np.float32)})
    assert cohort.samples["total"].item() > 1 + 1e-9
    loss = cs.information_loss(cohort, cs.coarse_grain(cohort, bins=2)).loss
    assert loss.item() == pytest.approx(math.log(5))


def test_a_label_column_may_have_the_name_of_a_key():
    cohort = cs.from_counts([[1, 2], [3, 0]], labels=pd.DataFrame({"aa": ["CAF", "CAF"]}))
    assert cs.sharing_law(cs.coarse_grain(cohort, "aa"), "CAF").expected.item() == 2


def test_the_loss_of_a_partial_model_comes_with_a_warning():
    cohort = cs.from_probabilities([0.1, 0.1])
    with pytest.warns(cs.ClonoshareWarning, match="rescaled"):
        loss = cs.information_loss(cohort, cs.coarse_grain(cohort, bins=1)).loss
    assert loss.item() == pytest.approx(math.log(2))
