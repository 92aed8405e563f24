"""The page opens with what was found, and each figure there is the library's own."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.reports import junction, quiet_report, table, text, write_cohort

import clonoshare as cs

AGES = [21, 25, 30, 34, 38, 61, 66, 70, 75, 80]
LEVEL = 0.8
CODONS = {
    "A": "GCT", "C": "TGT", "D": "GAT", "E": "GAA", "F": "TTT", "G": "GGT", "H": "CAT",
    "I": "ATT", "K": "AAA", "L": "CTT", "M": "ATG", "N": "AAT", "S": "TCT",
}  # fmt: skip


def first_screen(report):
    page = report.path.read_text(encoding="utf-8")
    start = page.index('<section id="findings">')
    return text(page[start : page.index("</section>", start)])


@pytest.fixture(scope="module")
def sheet(tmp_path_factory):
    """Clones come from one pool, and the old have fewer. The last library failed."""
    random = np.random.default_rng(3)
    samples = {}
    for age in AGES:
        repertoire = random.choice(6000, 4500 - 45 * age, replace=False)
        cells = random.choice(repertoire, 1200 + age)
        samples[f"s{age}"] = dict(zip(*np.unique(cells, return_counts=True), strict=True))
    samples["failed"] = {1: 1, 2: 1}
    columns = {"donor": list(samples), "age": [*AGES, 50], "group": ["young"] * 5 + ["old"] * 6}
    return write_cohort(tmp_path_factory.mktemp("ages") / "files", samples, **columns)


@pytest.fixture(scope="module")
def report(sheet):
    return quiet_report(sheet, sheet.parent.parent / "out", group="group", level=LEVEL)


@pytest.fixture(scope="module")
def deep(report):
    cohort = cs.open_cohort(report.path.parent / "store")
    return cohort.select(cohort.samples.index[:-1])


def test_the_first_sentence_says_which_group_differs_and_by_how_much(report):
    richness = table(report, "samples")["richness"].dropna()
    young, old = richness[:5].mean(), richness[5:].mean()
    screen = first_screen(report)
    assert screen.startswith(
        f"Richness is lower in old than in young. It is {old:,.0f} clones in old against "
        f"{young:,.0f} "
        f"in young: a difference of −{young - old:,.0f} (80% interval −"
    )
    assert "p = 0.0079" in screen  # the two most extreme of the 252 ways to split ten donors
    assert screen.index("Sequencing twice as deep") < screen.index("left out of results")


def test_a_column_of_ages_is_a_trend_and_not_ten_groups(report, tmp_path):
    by_age = quiet_report(report.path.parent / "store", tmp_path, group="age")
    slope = stats.linregress(AGES, table(by_age, "samples")["richness"].dropna()).slope
    differences = table(by_age, "group_differences").set_index("measure")
    assert differences.loc["richness", "difference"] == pytest.approx(slope)
    assert first_screen(by_age).startswith("Richness falls with age.")
    assert "Richness against age" in text(by_age)
    assert "Richness of each group" not in text(by_age)
    assert "associat" not in first_screen(by_age)


@pytest.mark.parametrize("interval", ["subsample", "confidence"])
def test_every_table_has_both_kinds_of_limits_at_the_level_asked_for(report, deep, interval):
    depth, prefix = 1221, "" if interval == "subsample" else "confidence_"
    options = {"level": LEVEL, "interval": interval}
    pairs = np.triu_indices(10, 1)
    for end in ("lower", "upper"):
        column, curve = prefix + end, table(report, "overlap")["depth"].tolist()
        at_least = cs.sharing_spectrum(deep, depth, at_least=True, **options)[end].values
        wanted = {
            ("samples", f"richness_{column}"): cs.richness(deep, depth, **options)[end],
            ("private", column): cs.private(deep, depth, **options)[end],
            ("spectrum", column): cs.sharing_spectrum(deep, depth, **options)[end],
            ("spectrum", f"at_least_{column}"): at_least,
            ("overlap", column): cs.overlap(deep, curve, **options)[end],
            ("pairs", column): cs.pairwise_overlap(deep, depth, **options)[end].values[pairs],
            ("rarefaction", column): cs.rarefaction(deep, 13, **options)[end].values.ravel(),
        }
        for (name, saved), values in wanted.items():
            found = table(report, name)[saved].dropna()[: len(values)]
            np.testing.assert_allclose(found, values, rtol=1e-3, atol=1e-6, err_msg=name)
        summary = table(report, "summary").set_index("measure")
        assert summary.loc["public_at_depth", column] == pytest.approx(at_least[1], rel=1e-3)


def test_the_page_shows_the_confidence_limits(report):
    row = table(report, "samples").iloc[0]  # the shallowest, whose subsample cannot vary
    assert row.richness_lower == row.richness_upper
    limits = f"{row.richness_confidence_lower:,.0f}–{row.richness_confidence_upper:,.0f}"
    assert f"{row.richness:,.0f} {limits}" in text(report)


def test_groups_follow_the_level_and_leave_the_failed_library_out(report):
    young = table(report, "samples")["richness"][:5]
    groups = table(report, "groups").set_index("group")
    limits = stats.t.interval(LEVEL, 4, young.mean(), stats.sem(young))
    assert list(groups.loc["young", ["richness_lower", "richness_upper"]]) == pytest.approx(limits)
    assert groups["donors"].tolist() == [5, 5]
    tested = table(report, "associated_clones")
    assert set(tested["donors_in"]) == set(tested["donors_out"]) == {5}


def test_the_sharing_rate_is_for_each_million_pairs_of_clones(report):
    richness = table(report, "samples")["richness"]
    pair = table(report, "pairs").iloc[0]
    assert pair.sharing_rate == pytest.approx(1e6 * pair.expected / richness[0] / richness[1])


def test_what_deeper_sequencing_would_add_is_near_the_truth(sheet, tmp_path):
    files = [sheet.parent / f"file{i}.tsv" for i in range(10)]
    report = quiet_report(files, tmp_path)
    sizes, totals = 4500 - 45 * np.array(AGES), 1200 + np.array(AGES)
    seen, doubled = (sizes * (1 - (1 - 1 / sizes) ** (times * totals)) for times in (1, 2))
    summary = table(report, "summary").set_index("measure")["value"]
    assert summary["richness_growth_2x"] == pytest.approx(np.median(doubled / seen), rel=0.03)
    pairs = np.triu(np.outer(doubled, doubled), 1).sum() / np.triu(np.outer(seen, seen), 1).sum()
    assert summary["pair_growth_2x"] == pytest.approx(pairs, rel=0.1)
    assert f"{summary['richness_growth_2x']:.2f} times as many clones" in first_screen(report)
    assert "the samples were taken for different people" in first_screen(report)


def test_deeper_sequencing_is_never_said_to_lose_clones(tmp_path):
    counts = {clone: 1 + clone % 6 for clone in range(12)}
    report = quiet_report(write_cohort(tmp_path / "files", {"a": counts}), tmp_path / "out")
    assert table(report, "extrapolation")["lower"].min() < 12
    assert table(report, "summary").set_index("measure").loc["richness_growth_2x", "lower"] == 1


def test_counts_with_no_singletons_get_a_sentence_and_no_extrapolation(tmp_path):
    sheet = write_cohort(tmp_path / "files", {"a": {1: 2, 2: 5}, "b": {1: 3, 3: 4}})
    screen = first_screen(quiet_report(sheet, tmp_path / "out"))
    assert "would add cannot be told for 'a', 'b'" in screen
    assert "twice as deep" not in screen


def test_chains_that_are_set_aside_are_named_beside_the_way_to_pair_them(tmp_path):
    sheet = cs.simulate(tmp_path / "files", samples=2, clones=200, paired=True)
    screen = first_screen(quiet_report(sheet, tmp_path / "out", locus="TRB"))
    assert "TRA chains are set aside. With --paired" in screen


def test_leaks_are_weighed_and_can_be_left_out_without_changing_the_store(tmp_path):
    def sample(counts):
        names = [junction(clone) for clone in counts]
        return pd.DataFrame(
            {
                "junction_aa": names,
                "junction": ["".join(map(CODONS.get, name)) for name in names],
                "v_call": "TRBV9",
                "umi_count": list(counts.values()),
            }
        )

    own = [dict.fromkeys(range(1000 * i, 1000 * i + 1000), 1) for i in range(3)]
    large = dict.fromkeys(range(5), 100)
    counts = {
        "a": own[0] | large,
        "b": own[1] | dict.fromkeys(large, 1),
        "c": own[2] | dict.fromkeys(large, 1),
    }
    source = {name: sample(each) for name, each in counts.items()}
    leaky = quiet_report(source, tmp_path / "leaky")
    assert "take the median pair from 5 to 0 shared clones" in first_screen(leaky)
    assert "in the median pair, by amino acids, where far more is shared" in text(leaky)
    store = tmp_path / "leaky" / "store"
    cleaned = quiet_report(store, tmp_path / "clean", remove_leaks=True)
    assert "Their 10 traces were left out" in first_screen(cleaned)
    assert table(cleaned, "pairs")["observed"].tolist() == [0, 0, 0]
    assert table(cleaned, "samples")["total"].tolist() == [1495, 1000, 1000]
    assert cs.open_cohort(store).samples["total"].tolist() == [1495, 1005, 1005]


def test_two_reports_at_once_keep_their_warnings_apart(tmp_path):
    def write(name):
        samples = {"a": {1: 50}, "b": {1: 60}, "c": {1: 70}, name: {1: 1}}
        return cs.write_report(write_cohort(tmp_path / name, samples), tmp_path / f"{name}.out")

    with pytest.warns(cs.ClonoshareWarning), ThreadPoolExecutor(2) as pool:
        one, other = pool.map(write, ["first_failure", "second_failure"])
    said = [" ".join(table(each, "messages")["message"]) for each in (one, other)]
    assert [("first_failure" in s, "second_failure" in s) for s in said] == [(1, 0), (0, 1)]


def test_a_report_of_the_first_release_is_still_drawn_and_compared_with(sheet, tmp_path):
    earlier = shutil.copytree(Path(__file__).parents[1] / "releases/b44cfb1_report", tmp_path / "a")
    page = text(cs.Report(cs.render_report(earlier), {}))
    assert "Of 4 distinct clones as sequenced, 3 (75.0%) are public" in page
    assert "confidence" not in page
    later = quiet_report(sheet.parent / "file0.tsv", earlier, previous=earlier)
    assert "Sample added file0" in text(later)
