"""Bad input ends in one paragraph and exit code 2, and changes nothing."""

import shutil

import pytest
from support.commands import COUNTS, clonoshare, contents, write_cohort, write_sample

import clonoshare as cs

DAMAGE = {
    "missing": (lambda path: path.unlink(), ""),
    "empty": (lambda path: path.write_text(""), "empty"),
    "unknown format": (lambda path: path.write_text("height\tweight\n180\t75\n"), "height"),
    "negative count": (lambda path: write_sample(path, {"CASSF": 2, "CATTF": -3}), "-3"),
    "fractional count": (lambda path: write_sample(path, {"CASSF": 2, "CATTF": 2.5}), "2.5"),
    "count that is NaN": (lambda path: write_sample(path, {"CASSF": 2, "CATTF": "NaN"}), ""),
}


@pytest.fixture
def own_store(store, tmp_path):
    return shutil.copytree(store, tmp_path / "store")


@pytest.mark.parametrize("command", ["ingest", "report"])
@pytest.mark.parametrize("kind", DAMAGE)
def test_a_bad_file_is_named_with_its_value(own_store, tmp_path, command, kind):
    sheet = write_cohort(tmp_path, {**COUNTS, "new": COUNTS["a"], "bad": COUNTS["a"]})
    damage, value = DAMAGE[kind]
    damage(tmp_path / "bad.tsv")
    before = contents(own_store)
    output = ["-o", tmp_path / "report"] if command == "report" else []

    outcome = clonoshare(command, sheet, "--store", own_store, *output)

    assert "bad.tsv" in outcome.error()
    assert value in outcome.error().replace(str(tmp_path), "")
    assert outcome.out == ""
    assert contents(own_store) == before
    assert not (tmp_path / "report").exists()


def test_a_report_deeper_than_its_samples_leaves_the_stores_samples_as_they_were(
    own_store, tmp_path
):
    sheet = write_cohort(tmp_path, {**COUNTS, "new": COUNTS["a"]})
    command = ["report", sheet, "--store", own_store, "-o", tmp_path / "report"]
    assert "1,000" in clonoshare(*command, "--depth=1e3").error()
    assert list(cs.inspect(own_store).samples.index) == list(COUNTS)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("overlap --depth 7", ["c", "6", "7", "Lower"]),
        ("overlap --replace", ["--replace", "--depth"]),
        ("overlap -o overlap.json", ["--format json > overlap.json"]),
        ("overlap --depth -1", ["--depth", "-1"]),
        ("overlap --depth 2.5", ["--depth", "2.5"]),
        ("overlap --depth nan", ["--depth", "nan"]),
        ("overlap --depth 1e400", ["--depth", "1e400"]),
        ("overlap --depth 100,000", ["100000"]),
        ("overlap --depth a=1", ["'b'"]),
        ("overlap --depth a=1 --depth a=2", ["'a'", "two depths"]),
        ("overlap --depth a=1 --depth 2", ["not both"]),
        ("overlap --depth-column donor", ["'a'", "'x'", "'donor'"]),
        ("overlap --depth-column reads", ["'reads'", "'cells'"]),
        ("overlap --level 95", ["--level", "0.95"]),
        ("overlap --level nan", ["--level", "nan"]),
        ("overlap --select a,z", ["z"]),
        ("overlap --pool tissue", ["'tissue'", "'donor'"]),
        ("overlap --key nt", ["nt"]),
        ("overlap --locus IGH", ["IGH", "TRB"]),
        ("overlap --at-least", ["overlap does not take --at-least"]),
        ("diversity --depth 3", ["diversity does not take --depth"]),
        ("diversity --depth-column cells", ["diversity does not take --depth"]),
        ("required_depth --of overlap", ["needs --target"]),
        ("required_depth --of overlap --target 5", ["5"]),
        ("distribution --of chao1", ["chao1", "overlap"]),
        ("public_clones --depth 1,2", ["depth"]),
        ("public_clones --min-fraction 2", ["2", "0.5"]),
        ("overlpa", ["Did you mean overlap?"]),
        ("overlap -o result.xlsx", ["result.xlsx", ".parquet"]),
        ("overlap -o result.csv --format json", ["result.csv", "--format"]),
        ("overlap --threads 0", ["--threads"]),
    ],
)
def test_a_bad_choice_is_named_with_a_way_out(store, arguments, words):
    outcome = clonoshare("stats", store, *arguments.split())
    for word in words:
        assert word in outcome.error()
    assert outcome.out == ""


@pytest.mark.parametrize("command", ["inspect {}", "verify {}", "stats {} overlap"])
@pytest.mark.parametrize("name", ["nowhere", "a.tsv", "."])
def test_what_is_not_a_store_is_refused(tmp_path, command, name):
    write_cohort(tmp_path)
    path = tmp_path / name
    arguments = [word.format(path) for word in command.split()]
    assert str(path) in clonoshare(*arguments).error()


def test_an_empty_path_does_not_mean_this_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "empty" in clonoshare("simulate", "-o", "").error()
    assert not list(tmp_path.iterdir())


def test_a_depth_that_may_be_one_number_is_not_split_silently(store):
    outcome = clonoshare("stats", store, "overlap", "--depth=12,500", "--replace")
    assert outcome.code == 0
    assert "Warning: --depth 12,500 is read as two depths" in outcome.err
