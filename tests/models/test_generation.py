import itertools
import math

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xarray as xr
import zarr
from support.model_cohorts import clone_table

import clonoshare as cs
from clonoshare.models.generation import drawn, prediction

SAMPLES = ["ann", "bo", "cy"]


@pytest.fixture(scope="module")
def model():
    """Small enough to list, with probabilities over six decades."""
    random = np.random.default_rng(0)
    p = random.lognormal(0, 2, 3000)
    table = pd.DataFrame(
        {"junction_aa": [f"C{i:04d}F" for i in range(len(p))], "pgen": p / p.sum()}
    )
    for sample in SAMPLES:
        factors = random.lognormal(0, 0.5, len(p))
        table[sample] = factors / (factors @ table.pgen)
    return table


def draw(model, n, seed=0):
    return model.iloc[np.random.default_rng(seed).choice(len(model), n, p=model.pgen)]


def save(table, form, folder):
    if form == "frame":
        return table
    arrow = pa.Table.from_pandas(table, preserve_index=False)
    if form == "arrow":
        return arrow
    if form == "parquet":
        pq.write_table(arrow, folder / "model.parquet", row_group_size=700)
        return folder / "model.parquet"
    if form == "folder":
        pq.write_table(arrow[:1000], folder / "part.0.parquet")
        pq.write_table(arrow[1000:], folder / "part.1.parquet")
        return str(folder)
    group = zarr.open_group(folder, mode="w")
    for name, column in table.items():
        kind = str if name == "junction_aa" else float
        group.create_array(name, shape=len(table), chunks=(700,), dtype=kind)[:] = column.tolist()
    return folder


@pytest.mark.parametrize("form", ["frame", "arrow", "parquet", "folder", "zarr"])
def test_each_sample_is_the_common_model_times_its_factors(model, form, tmp_path):
    cohort = cs.from_sequences(save(model, form, tmp_path), selection=SAMPLES)
    p = model[SAMPLES].mul(model.pgen, axis=0)
    table = clone_table(cohort, "junction_aa")
    assert list(table.index) == list(model.junction_aa)
    np.testing.assert_array_equal(table, p)
    # Whole organisms of N cells are the same law at depth N.
    result = cs.overlap(cohort, [1000, 1e7])
    by_formula = [(1 - (1 - p) ** cells).prod(axis=1).sum() for cells in (1000, 1e7)]
    np.testing.assert_allclose(result.expected, by_formula, rtol=1e-9)


def test_tables_are_read_on_workers(model, tmp_path, client):
    direct = cs.richness(cs.from_probabilities(model.pgen), 500)
    for form in ("parquet", "frame"):
        result = cs.richness(cs.from_sequences(save(model, form, tmp_path)), 500)
        xr.testing.assert_allclose(result.variance, direct.variance)


def test_samples_can_share_a_model_or_be_renamed_or_rescaled():
    table = {"pgen": [0.1, 0.2], "q": [6, 3]}
    assert cs.from_sequences(table, samples=3).samples["total"].tolist() == pytest.approx([0.3] * 3)
    scaled = cs.from_sequences(table, selection={"ann": "q"}, normalise=True)
    assert clone_table(scaled, "clone")["ann"].tolist() == pytest.approx([0.5, 0.5])
    both = cs.from_sequences(table, selection="q", samples=["x", "y"], normalise=True)
    assert cs.overlap(both, 1).expected == pytest.approx(0.5)


def test_a_table_that_changes_under_a_cohort_is_noticed(model, tmp_path):
    cohort = cs.from_sequences(save(model, "parquet", tmp_path))
    save(model[::-1], "parquet", tmp_path)
    with pytest.raises(cs.ClonoshareError, match="has changed"):
        cs.richness(cohort, 10)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ({"Pgen": [0.1]}, {}, "Choose from 'Pgen'"),
        ({"pgen": [0.1, None]}, {}, "nan in column 'pgen', at row 1"),
        ({"pgen": [-20.3]}, {}, "not logarithms"),
        ({"pgen": ["0.1"]}, {}, "Convert it to numbers"),
        ({"pgen": [0.7, 0.7]}, {}, "sum to 1.4"),
        ({"pgen": [0.0]}, {"normalise": True}, "are 0"),
        ({"pgen": [0.1], "q": [-1]}, {"selection": "q"}, "column 'q'"),
        ({"pgen": [0.1], "q": [1]}, {"selection": ["q"], "samples": 2}, "Leave samples out"),
        ({"pgen": [0.1, 0.1], "junction_aa": ["CASF", "CASF"]}, {}, "predict_from_draws"),
        ({"pgen": []}, {}, "no rows"),
        ([0.1], {}, "not a table"),
        ("missing.parquet", {}, "missing.parquet"),
        (__file__, {}, "pandas first"),
    ],
)
def test_bad_tables_are_explained(table, options, message):
    with pytest.raises(cs.ClonoshareError, match=message):
        cs.from_sequences(table, **options)


@pytest.mark.parametrize("statistic", list(prediction.STATISTICS))
@pytest.mark.parametrize("options", [{"samples": 3}, {"selection": SAMPLES}])
def test_predictions_agree_with_the_listed_model_within_their_error(model, statistic, options):
    exact = getattr(cs, statistic)(cs.from_sequences(model, **options), 2000)
    draws = draw(model, 8000).sort_values("pgen")
    result = cs.predict_from_draws(draws, statistic, 2000, **options)
    assert (abs(result.expected - exact.expected) < 4 * result.monte_carlo_error).all()
    assert (abs(result.variance - exact.variance) < 4 * result.variance_monte_carlo_error).all()
    assert (result.monte_carlo_error < 0.05 * exact.expected).all()


def test_the_stated_error_is_the_spread_between_lists(model):
    results = [
        cs.predict_from_draws(draw(model, 1000, seed), "richness", 500) for seed in range(25)
    ]
    results = xr.concat(results, "list")
    for name, error in [
        ("expected", "monte_carlo_error"),
        ("variance", "variance_monte_carlo_error"),
    ]:
        assert 0.65 < results[name].std() / results[error].mean() < 1.5


@pytest.mark.filterwarnings("ignore::clonoshare.ClonoshareWarning")
def test_the_variance_is_unbiased_over_every_possible_list(monkeypatch):
    """Left uncorrected, pairs of a draw with itself would take 0.27 off it."""
    for module in (drawn, prediction):
        monkeypatch.setattr(module, "BATCHES", 2)
    values, sizes = np.array([0.005, 0.02]), [100, 25]
    exact = cs.richness(cs.from_probabilities(values, class_sizes=sizes), 40)
    lists = itertools.product(values, repeat=5)  # equally likely, as each class has half the mass
    results = xr.concat([cs.predict_from_draws({"pgen": p}, "richness", 40) for p in lists], "list")
    assert results.expected.mean() == pytest.approx(exact.expected.item(), rel=1e-10)
    assert results.variance.mean() == pytest.approx(exact.variance.item(), rel=1e-10)


@pytest.mark.parametrize("samples", [2, 60])
def test_condensing_identical_samples_changes_nothing_that_matters(model, samples):
    from scipy.stats import binom

    p = draw(model, 20_000).pgen.to_numpy()
    condensed, sizes = drawn._condense(p, 1 / (len(p) * p), samples)

    def spectrum(p, sizes):
        return binom.pmf(np.arange(1, samples + 1)[:, None], samples, 1 - (1 - p) ** 2000) @ sizes

    assert len(sizes) < 500
    np.testing.assert_allclose(spectrum(condensed, sizes), spectrum(p, 1 / (len(p) * p)), rtol=2e-5)


def test_draws_can_be_chunked_and_their_factors_normalised(model, tmp_path):
    exact = cs.overlap(cs.from_sequences(model, selection="ann", samples=2), [500, 5000])
    path = save(draw(model, 3000).assign(ann=lambda table: 7 * table.ann), "parquet", tmp_path)
    options = {"selection": "ann", "samples": 2}
    with pytest.raises(cs.ClonoshareError, match="normalise=True"):
        cs.predict_from_draws(path, "overlap", 500, **options)
    result = cs.predict_from_draws(path, "overlap", [500, 5000], normalise=True, **options)
    assert (abs(result.expected - exact.expected) < 4 * result.monte_carlo_error).all()
    assert "privateness" not in result


def test_a_vast_sequence_space_keeps_its_digits():
    """With log p normal among the draws, two cells coincide with probability E[p]."""
    p = np.exp(np.random.default_rng(0).normal(-45, 1, 50_000))
    result = cs.predict_from_draws({"pgen": p}, "overlap", 1e8, samples=2)
    assert abs(result.expected - 1e16 * math.exp(-44.5)) < 4 * result.monte_carlo_error
    assert result.fano == pytest.approx(1, abs=1e-6)


def test_a_prediction_that_rests_on_a_few_draws_warns():
    with pytest.warns(cs.ClonoshareWarning, match="Draw more"):
        cs.predict_from_draws({"pgen": [1e-4] + [1e-12] * 999}, "overlap", 1e4, samples=2)


@pytest.mark.parametrize(
    ("p", "statistic", "message"),
    [
        ([0.1] * 10, "richness", "too few"),
        ([0.1] * 99 + [0], "richness", "row 99"),
        ([0.1] * 99, "overlap", "samples=2"),
        ([0.1] * 99, "jaccard", "Choose from"),
    ],
)
def test_bad_draws_are_explained(p, statistic, message):
    with pytest.raises(cs.ClonoshareError, match=message):
        cs.predict_from_draws({"pgen": p}, statistic, 10)
