"""The paper's worked examples, and the page that maps the paper to the code."""

import ast
import json
import re
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest

import clonoshare as cs

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "paper.md").read_text()
VEGAN = json.loads((Path(__file__).parent / "vegan" / "rarefy.json").read_text())


def test_shifted_uniform_repertoires_have_the_published_fano_factors():
    clone = np.arange(1500)
    cohort = cs.from_counts([100 * ((clone >= s) & (clone < s + 1000)) for s in (0, 250, 500)])
    pairs = cs.pairwise_overlap(cohort, 1000, replace=True).fano
    assert [pairs[0, 1], pairs[1, 2]] == pytest.approx([0.397, 0.397], abs=5e-4)
    assert cs.overlap(cohort, 1000, replace=True).fano == pytest.approx(0.619, abs=5e-4)

    law = cs.distribution(cohort.select(["0", "1"]), "overlap", 1000, replace=True)
    mean = (law.probability * law.clones).sum()
    assert (law.probability * (law.clones - mean) ** 2).sum() / mean == pytest.approx(0.6, abs=5e-3)


@pytest.mark.parametrize("case", VEGAN["cases"], ids=lambda case: f"{case['top']}-{case['depth']}")
def test_richness_and_its_variance_agree_with_vegan(case):
    counts = np.maximum(1, case["top"] // np.arange(1, case["clones"] + 1) ** case["exponent"])
    result = cs.richness(cs.from_counts(counts), case["depth"])
    assert result.expected.item() == pytest.approx(case["expected"], rel=1e-9)
    # vegan subtracts logarithms of binomial coefficients, which costs it the later digits.
    assert result.variance.item() == pytest.approx(case["variance"], rel=1e-5)


def test_a_sample_of_a_drawn_organism_is_a_draw_from_its_probabilities():
    trials, p = 4000, np.array([0.5, 0.3, 0.1, 0.1])
    organisms = cs.subsample(cs.from_probabilities(np.tile(p, (trials, 1))), 8, seed=0)
    exact = cs.richness(cs.from_probabilities(p), 4).squeeze()
    richness = cs.subsample(organisms, 4, seed=0).samples["clones"]
    assert abs(richness.mean() - exact.expected) < 4 * np.sqrt(exact.variance / trials)
    assert richness.var() == pytest.approx(exact.variance.item(), rel=0.08)


def test_the_functions_that_the_page_names_exist():
    names = set(re.findall(r"`cs\.([\w.]+)", PAGE))
    assert len(names) > 15
    assert all(callable(attrgetter(name)(cs)) for name in names)


def test_the_tests_that_the_page_names_exist():
    links = dict(re.findall(r"^\[(test_\w+)\]: \.\./(\S+)$", PAGE, re.MULTILINE))
    assert set(re.findall(r"\btest_\w+\b(?!\.py)", PAGE)) == set(links)
    assert len(links) > 15
    for name, path in links.items():
        module = ast.parse((ROOT / path).read_text())
        assert name in {getattr(node, "name", None) for node in module.body}, path


def test_the_page_has_every_labelled_equation_and_every_row_of_the_table(shared):
    source = re.sub(r"(?m)^\s*%.*$", "", (shared / "paper.tex").read_text())
    equations = re.findall(r"\\begin\{(equation|align)\}(.*?)\\end\{\1\}", source, re.DOTALL)
    numbered = re.findall(r"^\| (\d+) \| *(?:`(\S+)`)? *\|", PAGE, re.MULTILINE)
    labels = ["".join(re.findall(r"\\label\{(.*?)\}", body)) for _, body in equations]
    assert numbered == [(str(number), label) for number, label in enumerate(labels, 1)]

    table = source.partition(r"\label{tab:results}")[2]
    section = PAGE.partition("## The table of results")[2].partition("\n## ")[0]
    assert len(re.findall(r"^\| (?:E|Var)\[", section, re.MULTILINE)) == table.count(r"\hline") - 3
