"""Each chart draws its result's own numbers."""

import io

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import clonoshare as cs

NAMES = ["$x$", r"$\oops{$", "_c", "d", "e", "f"]
RESULTS = {
    "richness": lambda cohort: cs.richness(cohort, 20),
    "private": lambda cohort: cs.private(cohort, [5, 10, 20]),
    "group_richness": lambda cohort: cs.group_richness(cohort, [1, 2, 30]),
    "overlap": lambda cohort: cs.overlap(cohort, 20),
    "pairwise_overlap": lambda cohort: cs.pairwise_overlap(cohort, [20]),
    "pairwise_indices": lambda cohort: cs.pairwise_indices(cohort),
    "sharing_spectrum": lambda cohort: cs.sharing_spectrum(cohort, 20, at_least=True),
    "distribution": lambda cohort: cs.distribution(cohort, "overlap", 20),
    "rarefaction": lambda cohort: cs.rarefaction(cohort),
    "accumulation": lambda cohort: cs.accumulation(cohort, 20),
    "diversity": lambda cohort: cs.diversity(cohort),
    "chao1": lambda cohort: cs.chao1(cohort),
    "clone_counts": lambda cohort: cs.clone_counts(cohort),
    "public_clones": lambda cohort: cs.public_clones(cohort, depth=20),
    "sharing_law": lambda cohort: cs.sharing_law(cohort, [0, 1], 20),
    "compare_groups": lambda cohort: cs.compare_groups(cohort, "group", 20),
    "associated_clones": lambda cohort: cs.associated_clones(cohort, "group", fdr=0.9),
}


@pytest.fixture(scope="module")
def cohort():
    counts = np.random.default_rng(0).poisson(1.5, (6, 40))
    counts[:, -1] = [3, 3, 3, 0, 0, 0]
    cohort = cs.from_counts(counts, samples=NAMES)
    cohort.samples["group"] = [r"$\oops{$"] * 3 + ["_b"] * 3
    return cohort


@pytest.fixture
def ax():
    return Figure().add_subplot()


def texts(artists):
    return [artist.get_text() for artist in artists]


@pytest.mark.parametrize("name", RESULTS)
def test_every_result_has_a_labelled_chart_that_changes_no_setting(cohort, ax, name):
    settings = dict(matplotlib.rcParams.copy().find_all("^(?!backend)"))
    assert getattr(cs.plot, name)(RESULTS[name](cohort), ax) is ax
    ax.figure.savefig(io.BytesIO(), format="svg")  # a name read as a formula would raise here
    assert ax.has_data()
    assert any(each.get_xlabel() or each.get_ylabel() for each in [ax, *ax.child_axes])
    assert dict(matplotlib.rcParams.copy().find_all("^(?!backend)")) == settings


@pytest.mark.parametrize("name", RESULTS)
def test_a_cohort_in_place_of_a_result_is_refused(cohort, ax, name):
    with pytest.raises(cs.ClonoshareError, match=f"result of clonoshare.{name}"):
        getattr(cs.plot, name)(cohort, ax)


def test_dots_and_intervals_stand_over_their_samples(cohort, ax):
    result = cs.richness(cohort, 20)
    cs.plot.richness(result, ax, groups=cohort.samples["group"])
    assert texts(ax.get_xticklabels()) == NAMES
    dots = np.concatenate([line.get_xydata() for line in ax.lines])
    np.testing.assert_array_equal(dots, np.column_stack([range(6), result.expected]))
    ends = np.array(ax.collections[0].get_segments())[:, :, 1]
    np.testing.assert_array_equal(ends, np.column_stack([result.lower, result.upper]))
    legend = ax.get_legend()
    key = dict(zip(texts(legend.get_texts()), legend.get_lines(), strict=True))
    assert [line.get_color() for line in ax.lines] == [
        key[group].get_color() for group in cohort.samples["group"].unique()
    ]


def test_a_curve_runs_in_order_of_depth_inside_its_band(cohort, ax):
    result = cs.overlap(cohort, [30, 10, 20])
    band, line = cs.plot.overlap(result, ax).collections
    result = result.sortby("depth")
    np.testing.assert_array_equal(line.get_segments()[0].T, [[10, 20, 30], result.expected])
    outline = band.get_paths()[0].vertices[:6, 1]
    np.testing.assert_array_equal(outline, [*result.lower.values, *result.upper.values[::-1]])


def test_the_heat_map_clusters_and_keeps_names_and_annotations_with_their_cells(ax):
    cohort = cs.from_counts(np.tile(np.kron(np.eye(2), np.ones(5)), (3, 1)), samples=list("aAbBcC"))
    cohort.samples["case"] = ["lower", "upper"] * 3
    result = cs.pairwise_overlap(cohort)
    cs.plot.pairwise_overlap(result, ax, annotations=cohort.samples[["case"]])
    order = texts(ax.get_yticklabels())
    assert set(order[:3]) in (set("abc"), set("ABC"))
    expected = result.expected.sel(sample_a=order, sample_b=order).values.copy()
    np.fill_diagonal(expected, np.nan)
    cells, strip = (image.get_array() for image in ax.images)
    np.testing.assert_array_equal(cells.filled(np.nan), expected)
    assert [(colour == strip[0, 0]).all() for colour in strip[0]] == [True] * 3 + [False] * 3


def test_one_pair_of_replicates_does_not_take_the_whole_colour_scale(ax):
    counts = np.hstack([np.kron(np.eye(20), np.ones(100)), np.ones((20, 4))])
    counts[1] = counts[0]
    image = cs.plot.pairwise_overlap(cs.pairwise_overlap(cs.from_counts(counts)), ax).images[0]
    assert 4 <= image.norm.vmax < 10
    assert image.colorbar.extend == "max"


@pytest.mark.parametrize(
    "name", ["richness", "overlap", "private", "sharing_spectrum", "pairwise_overlap"]
)
@pytest.mark.parametrize("counts", [[[1]], [[1, 0], [0, 1]]])
def test_results_that_are_all_zero_still_draw(ax, name, counts):
    getattr(cs.plot, name)(getattr(cs, name)(cs.from_counts(counts), 0), ax)
    ax.figure.savefig(io.BytesIO(), format="svg")
    assert np.isfinite([*ax.get_xlim(), *ax.get_ylim()]).all()


def test_several_depths_in_a_chart_of_one_are_refused_with_the_way_out(cohort, ax):
    with pytest.raises(cs.ClonoshareError, match=r"isel\(depth=0\)"):
        cs.plot.sharing_spectrum(cs.sharing_spectrum(cohort, [5, 10]), ax)
