import gzip
import inspect
import math

import pandas as pd
import pytest
from support.commands import COUNTS, clonoshare, write_cohort

import clonoshare as cs
from clonoshare.cli.catalogue import STATISTICS


def presence(sample, clone, depth):
    total = sum(COUNTS[sample].values())
    return 1 - math.comb(total - COUNTS[sample][clone], depth) / math.comb(total, depth)


def overlap_at(depth):
    return math.prod(presence(sample, "CASSAF", depth) for sample in COUNTS)


@pytest.fixture
def rows(store):
    return lambda *arguments: clonoshare("stats", store, *arguments, "--format=json").json()["rows"]


def test_flags_are_true_or_false_in_json(store):
    command = ["stats", store, "sharing_spectrum", "--depth=2", "--at-least", "--format=json"]
    settings = clonoshare(*command).json()["settings"]
    assert settings["at_least"] is True
    assert settings["replace"] is False


def column(rows, name="expected"):
    return [row[name] for row in rows]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("richness", [4, 3, 4]),
        ("group_richness", [7]),
        ("group-richness", [7]),
        ("overlap", [1]),
        ("private", [1, 1, 2]),
        ("pairwise-overlap", [4, 2, 2, 2, 3, 1, 2, 1, 4]),
        ("sharing_spectrum", [4, 2, 1]),
        ("sharing_spectrum --at-least", [7, 3, 1]),
        ("richness --select c,b", [4, 3]),
        ("overlap --select a --select c", [2]),
        ("richness --pool donor", [5, 4]),
        ("richness --pool donor --pool cells", [4, 3, 4]),
        ("richness --pool cells --pool donor", [4, 3, 4]),
        ("richness --pool donor --select b,c", [3, 4]),
        ("overlap --key aa+vj --locus TRB", [1]),
        ("richness --depth a=10 --depth b=1 --depth c=0", [4, 1, 0]),
        ("richness --depth-column cells", [4, 1, 4]),
    ],
)
def test_gives_the_numbers_counted_by_hand(rows, arguments, expected):
    assert column(rows(*arguments.split())) == pytest.approx(expected)


@pytest.mark.parametrize("depths", [["1,2e0,5"], ["1", "--depth", "2,5"]])
def test_several_depths_give_a_curve(rows, depths):
    curve = rows("overlap", "--depth", *depths)
    assert column(curve, "depth") == [1, 2, 5]
    assert column(curve) == pytest.approx([overlap_at(depth) for depth in (1, 2, 5)])


def test_drawing_with_replacement_may_exceed_the_total(rows):
    expected = sum(1 - (1 - count / 8) ** 20 for count in COUNTS["b"].values())
    found = rows("richness", "--select=b", "--depth=2e1", "--replace")
    assert column(found) == pytest.approx([expected])


def test_csv_and_json_hold_the_librarys_numbers_to_the_last_bit(store):
    truth = cs.richness(cs.open_cohort(store), 3, method="series", level=0.5)
    command = ["stats", store, "richness", "--depth=3", "--method=series", "--level=0.5"]
    document = clonoshare(*command, "--format=json").json()
    assert document["settings"].items() >= {"method": "series", "level": 0.5, "key": "aa"}.items()
    for found in (document["rows"], clonoshare(*command, "--format=csv").csv()):
        assert column(found, "sample") == ["a", "b", "c"]
        for name in truth.data_vars:
            assert list(map(float, column(found, name))) == truth[name].values.tolist()


def test_an_undefined_number_is_null_in_json_and_blank_in_csv(store, rows):
    assert column(rows("overlap", "--depth=0"), "fano") == [None]
    found = clonoshare("stats", store, "overlap", "--depth=0", "--format=csv").csv()
    assert column(found, "fano") == [""]


def test_the_table_is_whole_on_a_narrow_screen_and_messages_stay_out_of_it(store, monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    outcome = clonoshare("stats", store, "overlap", "--depth=3")
    header, row = outcome.out.splitlines()
    assert dict(zip(header.split(), row.split(), strict=True))["expected"] == f"{overlap_at(3):.6g}"
    assert "TRB" in outcome.err
    assert clonoshare("stats", store, "overlap", "--depth=3", "--quiet") == (0, outcome.out, "")


def test_the_distribution_is_of_overlap_unless_told_otherwise(rows):
    law = {row["clones"]: row["probability"] for row in rows("distribution", "--depth=3")}
    assert law == pytest.approx({0: 1 - overlap_at(3), 1: overlap_at(3)})
    law = rows("distribution", "--of=group-richness")
    assert [row["clones"] for row in law if row["probability"]] == [7]
    law = rows("distribution", "--of=private", "--sample=c")
    assert [row["clones"] for row in law if row["probability"]] == [2]


def test_required_depth_is_the_first_that_reaches_the_target(rows):
    first = next(depth for depth in range(7) if overlap_at(depth) >= 0.4)
    assert column(rows("required_depth", "--of=overlap", "--target=0.4"), "depth") == [first]


def test_intervals_and_extrapolations_are_the_librarys(store, rows):
    cohort = cs.open_cohort(store)
    wanted = cs.richness(cohort, interval="confidence")
    for name in ("standard_error", "upper"):
        assert column(rows("richness", "--interval=confidence"), name) == list(wanted[name].values)
    for name in ("richness", "pairwise_overlap"):
        wanted = cs.extrapolate(cohort, name, 30).expected.values.ravel()
        assert column(rows("extrapolate", "--of", name, "--depth=30")) == list(wanted)
    curve = rows("extrapolate", "--depth=4,30")
    assert [(row["depth"], row["sample"]) for row in curve[:2]] == [(4, "a"), (30, "a")]
    options = "--of=richness", "--target=4.2", "--select=a", "--extrapolate"
    wanted = cs.required_depth(cohort.select(["a"]), "richness", 4.2, extrapolate=True)
    (found,) = rows("required_depth", *options)
    assert (found["depth"], found["extrapolated"]) == (wanted.depth.item(), True)


def test_accumulation_follows_the_order_of_selection(rows):
    found = rows("accumulation", "--select=b,c,a")
    assert column(found, "group_richness") == [3, 6, 7]
    assert column(found, "overlap") == [3, 1, 1]


def test_indices_and_descriptions_of_samples(rows):
    pairs = {(row["sample_a"], row["sample_b"]): row for row in rows("pairwise_indices")}
    assert pairs["a", "b"]["jaccard"] == pytest.approx(2 / 5)
    assert rows("diversity")[0]["simpson"] == pytest.approx(0.16 + 0.09 + 0.04 + 0.01)
    assert column(rows("chao1"), "singletons") == [1, 1, 2]
    assert rows("clone_counts", "--select=c") == [
        {"sample": "c", "k": 1, "clones": 2},
        {"sample": "c", "k": 2, "clones": 2},
    ]
    last = rows("rarefaction", "--select=a", "--points=3")[-1]
    assert (last["depth"], last["expected"]) == (10, 4)


def test_chosen_clones(rows):
    law = rows("sharing_law", "--clone=CASSAF", "--depth=3")
    assert column(law, "sharing") == [0, 1, 2, 3]
    assert law[3]["probability"] == pytest.approx(overlap_at(3))
    both = rows("joint_presence", "--clone=CASSAF", "--clone=CASSCF")
    assert column(both, "probability") == [1, 1, 0]


def test_public_clones_are_printed_or_streamed_to_a_file(store, rows, tmp_path):
    found = rows("public_clones")
    assert sorted(column(found, "junction_aa")) == ["CASSAF", "CASSCF", "CASSDF"]
    assert (found[0]["carriers"], found[0]["counts"]) == (["a", "b", "c"], [4, 1, 2])
    assert (
        rows("public_clones", "--top=1") == rows("public_clones", "--min-fraction=1") == found[:1]
    )
    assert rows("public_clones", "--min-samples=4") == []
    printed = clonoshare("stats", store, "public_clones", "--format=csv").csv()
    assert printed[0]["counts"] == "4;1;2"

    outcome = clonoshare("stats", store, "public_clones", "-o", tmp_path / "all.parquet")
    assert (outcome.code, outcome.out) == (0, "")
    assert list(pd.read_parquet(tmp_path / "all.parquet")["sharing"]) == [3, 2, 2]


def test_any_result_can_be_written_to_a_file(store, tmp_path):
    assert clonoshare("stats", store, "richness", "-o", tmp_path / "r.csv.gz").code == 0
    printed = clonoshare("stats", store, "richness", "--format=csv").out
    assert gzip.decompress((tmp_path / "r.csv.gz").read_bytes()).decode() == printed


@pytest.mark.parametrize("format", ["table", "csv", "json"])
def test_output_in_batches_equals_output_at_once(store, format, monkeypatch):
    command = ["stats", store, "pairwise_overlap", "--format", format]
    whole = clonoshare(*command)
    monkeypatch.setattr("clonoshare.cli.printing.BATCH_ROWS", 2)
    assert clonoshare(*command) == whole


def test_names_stay_text(tmp_path):
    names = ["=1+1", "[red]x[/red]", "a,b", "up\x1b[1A", "007"]
    store = tmp_path / "store"
    ingested = clonoshare(
        "ingest", write_cohort(tmp_path, dict.fromkeys(names, COUNTS["a"])), "--store", store
    )
    command = ["stats", store, "richness"]
    for outcome in (ingested, clonoshare(*command), clonoshare("inspect", store)):
        assert "[red]x[/red]" in outcome.out
        assert "up\\x1b[1A" in outcome.out
        assert "\x1b" not in outcome.out + outcome.err
    assert "\x1b" not in clonoshare(*command, "--depth=11", "--select", names[3]).error()
    assert column(clonoshare(*command, "--format=json").json()["rows"], "sample") == names
    assert column(clonoshare(*command, "--format=csv").csv(), "sample") == ["'=1+1", *names[1:]]
    chosen = clonoshare(*command, "--select=a,b", "--select=007", "--format=csv").csv()
    assert column(chosen, "sample") == ["a,b", "007"]


@pytest.mark.parametrize("name", STATISTICS)
def test_every_option_offered_is_an_argument_of_the_function(name):
    inspect.signature(getattr(cs, name)).bind(None, **dict.fromkeys(STATISTICS[name].takes))
