"""OLGA's text output, the scale of its probabilities, and a model beside a cohort."""

import gzip
import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from support.commands import clonoshare

import clonoshare as cs
from clonoshare.errors import collecting_warnings, silencing_warnings
from clonoshare.models.generation import repeats
from clonoshare.models.generation.probability_columns import Columns
from clonoshare.models.generation.selected_model import SelectedModel
from clonoshare.models.generation.sequence_tables import open_table

HUMAN_TRB = 0.2443
DONORS = 8


@pytest.fixture(scope="module")
def model():
    p = np.random.default_rng(0).lognormal(0, 1.5, 20**4)
    junctions = map("".join, itertools.product("ACDEFGHIKLMNPQRSTVWY", repeat=4))
    return pd.DataFrame({"junction_aa": [f"CS{each}F" for each in junctions], "pgen": p / p.sum()})


def draws_from(model, number, seed=0):
    return model.iloc[np.random.default_rng(seed).choice(len(model), number, p=model.pgen)]


def scale_warnings(table, productive=None):
    opened = open_table(table)
    with collecting_warnings() as messages, warnings.catch_warnings(action="ignore"):
        repeats.check_scale(opened, Columns.choose(opened, "pgen", None, None, productive))
    return messages


def test_olgas_draws_predict_olgas_own_sharing(shared):
    path = shared / "cases/real/olga_pgen.tsv.gz"
    with collecting_warnings() as messages:
        result = cs.predict_from_draws(path, "overlap", 9450, samples=2, productive=HUMAN_TRB)
    assert 11 < result.expected < 15
    assert messages == []
    [message] = scale_warnings(path)
    assert "16 repeats among 20,000" in message
    assert "productive" in message


def test_a_factor_from_shallow_samples_predicts_the_overlap_of_deep_ones(shared, tmp_path):
    path = shared / "cases/real/olga_pgen.tsv.gz"
    lite, deep = (
        cs.ingest(shared / "data/cohorts" / name / "metadata.tsv", tmp_path / name)
        for name in ("aging_lite", "aging_deep")
    )
    factor = cs.predict_sharing(lite, path, productive=HUMAN_TRB).attrs["selection_factor"]
    result = cs.predict_sharing(deep, path, productive=HUMAN_TRB, selection_factor=factor)
    assert result.attrs["observed_pair_overlap"] == pytest.approx(4216, abs=1)
    assert result.attrs["expected_pair_overlap"] == pytest.approx(4216, rel=0.15)


@pytest.mark.parametrize(
    ("name", "line", "columns"),
    [
        ("pgen.tsv", "CASSF\t1e-06", {"junction_aa": "CASSF", "pgen": 1e-6}),
        ("pgen.csv.gz", "TGTGCCTTT,2.5e-09", {"junction": "TGTGCCTTT", "pgen": 2.5e-9}),
        (
            "pgen.txt",
            "TGTGCCTTT 1e-09 CAF 0.001",
            {"junction": "TGTGCCTTT", "pgen_nt": 1e-9, "junction_aa": "CAF", "pgen": 1e-3},
        ),
    ],
)
def test_each_layout_of_olgas_output_is_read(tmp_path, name, line, columns):
    text = f"{line}\r\n".encode() * 2
    (tmp_path / name).write_bytes(gzip.compress(text) if name.endswith(".gz") else text)
    assert open_table(tmp_path / name).memory.to_pylist() == [columns] * 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("TGTGCCTTT\tCAF\tTRBV9\tTRBJ1-1\n", "Run olga-compute_pgen"),
        ("CASSF\t1e-06\nCASSY\n", "cannot be read"),
        ("", "cannot be read"),
    ],
)
def test_text_without_probabilities_is_refused(tmp_path, text, words):
    (tmp_path / "drawn.tsv").write_text(text)
    with pytest.raises(cs.ClonoshareError, match=words):
        cs.predict_from_draws(tmp_path / "drawn.tsv", "richness", 10)


def test_productive_divides_the_probabilities():
    draws = {"pgen": [2.5e-7] * 64}  # a million sequences, whose probabilities sum to 0.25
    result = cs.predict_from_draws(draws, "richness", 1e6, productive=0.25)
    assert result.expected.item() == pytest.approx(1e6 * (1 - np.exp(-1)), rel=1e-5)
    for wrong in (0, 24.43, 1e-7):
        with pytest.raises(cs.ClonoshareError, match="productive"):
            cs.predict_from_draws(draws, "richness", 10, productive=wrong)


def test_olgas_file_without_productive_warns_even_with_too_few_draws_to_tell(model, tmp_path):
    draws_from(model, 64).to_csv(tmp_path / "pgen.tsv", sep="\t", header=False, index=False)
    assert "productive was not given" in scale_warnings(tmp_path / "pgen.tsv")[0]
    assert scale_warnings(tmp_path / "pgen.tsv", productive=1) == []


def test_repeats_contradict_a_wrong_scale_and_seldom_the_right_one(model):
    lists = [draws_from(model, 1500, seed) for seed in range(100)]
    assert sum(len(scale_warnings(each)) for each in lists) <= 3
    for each in lists[:5]:
        assert "too low" in scale_warnings(each.assign(pgen=each.pgen / 4))[0]
        assert "too high" in scale_warnings(each, productive=0.25)[0]
        assert "dropped" in scale_warnings(each.drop_duplicates())[0]


def test_a_long_sorted_list_is_checked_on_a_share_of_its_sequences(model, monkeypatch):
    monkeypatch.setattr(repeats, "MOST_DRAWS_HELD", 5000)
    draws = draws_from(model, 30_000).sort_values("pgen")
    assert scale_warnings(draws) == []
    assert "too low" in scale_warnings(draws.assign(pgen=draws.pgen / 2))[0]


@pytest.fixture(scope="module")
def donors(model):
    """Counts from 3,000 to 10,000 recombinations, a fifth of which may pass, and then expand."""
    random = np.random.default_rng(1)
    passing = model.pgen.to_numpy()[::5]
    depths = np.linspace(3000, 10_000, DONORS).astype(int)
    counts = random.multinomial(depths, passing / passing.sum())
    return counts * random.geometric(0.2, counts.shape), depths


def test_a_known_selection_is_found_with_its_spectrum(model, donors):
    counts, depths = donors
    result = cs.predict_sharing(cs.from_counts(counts), draws_from(model, 50_000))
    spectrum = np.bincount((counts > 0).sum(axis=0))[1:]
    np.testing.assert_array_equal(result.observed, spectrum)
    assert result.attrs["selection_factor"] == pytest.approx(0.2, rel=0.05)
    np.testing.assert_allclose(result.recombinations, depths, rtol=0.04)
    assert (abs(result.expected - spectrum) < 4 * np.sqrt(spectrum)).all()
    overlaps = [np.sum((a > 0) & (b > 0)) for a, b in itertools.combinations(counts, 2)]
    for name in ("observed_pair_overlap", "expected_pair_overlap"):
        assert result.attrs[name] == pytest.approx(np.mean(overlaps))

    ax = cs.plot.predict_sharing(result, Figure().add_subplot())
    drawn = [line.get_ydata() for line in ax.lines]
    np.testing.assert_array_equal(drawn, [result.expected, spectrum])


def test_many_donors_get_the_spectrum_of_the_exact_statistic():
    draws = {"pgen": np.repeat([1e-3, 1e-6], 50)}
    cohort = cs.from_counts(np.eye(60, dtype=int), class_sizes=np.arange(500, 560))
    result = cs.predict_sharing(cohort, draws, selection_factor=0.5)
    selected = cs.from_probabilities([[2e-3, 2e-6]] * 60, class_sizes=[250, 250_000])
    depths = dict(zip(selected.ids, result.recombinations.values.round(), strict=True))
    exact = cs.sharing_spectrum(selected, depths).expected
    np.testing.assert_allclose(result.expected, exact, rtol=0.02, atol=1e-3)


def test_the_monte_carlo_errors_are_the_spread_between_lists(model, donors):
    clones = (donors[0][:3] > 0).sum(axis=1).astype(float)
    factors, factor_errors, means, errors = [], [], [], []
    for p in draws_from(model[["pgen"]], 150_000).pgen.to_numpy().reshape(150, -1):
        selected = SelectedModel(p, 1 / (len(p) * p), clones)
        mean, error = selected.predict(0.2, len(p))
        means.append(mean)
        errors.append(error)
        factors.append(selected.fit(860, 1700))
        factor_errors.append(selected.factor_error(0.2, error[-1]))
    np.testing.assert_allclose(np.mean(errors, axis=0), np.std(means, axis=0), rtol=0.25)
    assert np.mean(factor_errors) == pytest.approx(np.std(factors), rel=0.25)


def test_a_donors_samples_are_pooled(model, donors):
    counts, draws = donors[0][:3], draws_from(model, 2000)
    first_half = counts[0] // 2
    split = cs.from_counts([first_half, counts[1], counts[0] - first_half, counts[2]])
    split.samples["donor"] = ["zoe", "", "zoe", "al"]
    result = cs.predict_sharing(split, draws)
    assert list(result.donor) == ["zoe", "1", "al"]
    whole = cs.predict_sharing(cs.from_counts(counts), draws)
    for name in whole.data_vars:
        np.testing.assert_allclose(result[name], whole[name])
    assert list(split.samples.columns) == ["total", "clones", "donor"]


def test_cohorts_that_cannot_support_a_fit_get_a_sentence():
    draws = {"pgen": [1e-5] * 64}

    def sharing(shared, private):
        cohort = cs.from_counts([[1, 1, 0], [1, 0, 1]], class_sizes=[shared, private, private])
        return cs.predict_sharing(cohort, draws)

    with pytest.warns(cs.ClonoshareWarning, match="share less than the model"):
        assert sharing(20, 5000).attrs["selection_factor"] == 1
    for sizes, words in [
        ((3, 900), "too few"),
        ((900, 1), "share more"),
        ((10, 1e6), "only about"),
    ]:
        with pytest.raises(cs.ClonoshareError, match=words):
            sharing(*sizes)
    with pytest.raises(cs.ClonoshareError, match="two donors"):
        cs.predict_sharing(cs.from_counts([1, 2]), draws)
    with pytest.raises(cs.ClonoshareError, match="cohort of counts"):
        cs.predict_sharing(cs.power_law(1, 10, 2), draws)


def test_the_command_gives_the_functions_numbers_and_minds_the_key(model, tmp_path):
    path, store = tmp_path / "pgen.tsv", tmp_path / "store"
    draws = draws_from(model, 64).assign(pgen=1e-6)
    draws.to_csv(path, sep="\t", header=False, index=False)
    cohort = cs.ingest(cs.simulate(tmp_path / "files", samples=3, clones=1000), store)
    with silencing_warnings():
        result = cs.predict_sharing(cohort, path, productive=0.5)
    command = ["stats", store, "predict_sharing", "--draws", path, "--productive=0.5"]
    outcome = clonoshare(*command, "--format=csv")
    assert [float(row["expected"]) for row in outcome.csv()] == pytest.approx(
        result.expected.values
    )
    assert f"selection factor is {result.attrs['selection_factor']:.3g}" in outcome.err
    assert "other kind of junction" in clonoshare(*command, "--key=nt").error()
