"""What the analyses and models have in common: how they take arguments and label results."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import clonoshare as cs

TABLE = {"pgen": [0.01] * 100}


@pytest.fixture(scope="module")
def cohort():
    counts = np.random.default_rng(0).integers(1, 3, (6, 20))
    labels = [f"C{'A' * n}F" for n in range(20)]
    return cs.from_counts(counts, pd.DataFrame({"group": list("aaabbb")}), labels=labels)


@pytest.mark.parametrize(
    "analyse",
    [
        cs.diversity,
        cs.chao1,
        lambda cohort: cs.sharing_law(cohort, ["CAF", "CF"], 5),
        lambda cohort: cs.joint_presence(cohort, ["CAF", "CF"], 5),
        lambda cohort: cs.compare_groups(cohort, "group", 5),
        lambda cohort: cs.information_loss(cohort, cs.coarse_grain(cohort, bins=2)),
    ],
)
@pytest.mark.filterwarnings("error")
def test_results_can_be_saved_without_a_warning(cohort, analyse, tmp_path):
    result = analyse(cohort)
    result.to_zarr(tmp_path / "result.zarr", consolidated=False)
    xr.testing.assert_equal(xr.open_zarr(tmp_path / "result.zarr", consolidated=False), result)
    result.to_netcdf(tmp_path / "result.nc", engine="scipy")
    assert result.attrs["version"] == cs.__version__


def test_whole_numbers_may_be_written_as_floats(cohort):
    assert len(cs.public_clones(cohort, 2.0, 5.0, top=1e1)) == 10


def test_a_statistic_may_be_named_as_on_the_command_line():
    result = cs.predict_from_draws(TABLE, "group-richness", 10, samples=2)
    assert result.expected.item() == pytest.approx(100 * (1 - 0.99**20))


def test_arguments_of_the_wrong_type_are_explained(cohort):
    for message, attempt in {
        "Expected a cohort for 'model'": lambda: cs.posterior_richness(cohort, TABLE, 100),
        "needs a cohort of counts": lambda: cs.check_samples(cs.power_law(1, 10)),
        "pairwise is not": lambda: cs.compare_groups(cohort, "group", 5, pairwise=np.eye(6)),
        "no single column 3": lambda: cs.from_sequences(TABLE, selection=3),
        "no single column 0": lambda: cs.from_sequences(TABLE, labels=0),
        "directory is None": lambda: cs.simulate(None),
    }.items():
        with pytest.raises(cs.ClonoshareError, match=message):
            attempt()
