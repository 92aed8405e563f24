"""Keys, loci and count units: what is refused, and what is warned of."""

import logging
import warnings

import pytest
from support.stores import classes_of, naive_classes, random_rows, write_airr, write_folder

import clonoshare as cs


def without(rows, *names):
    return [{name: value for name, value in row.items() if name not in names} for row in rows]


def counted_as(rows, column):
    return [
        {column if name == "duplicate_count" else name: value for name, value in row.items()}
        for row in rows
    ]


def test_a_clean_cohort_raises_no_warning(source, store):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        cohort = cs.ingest(source, store, "nt+vj")
    assert cohort.attrs == {
        "key": "nt+vj",
        "locus": "TRB",
        "count_unit": "unspecified",
        "store": str(store),
    }


def test_a_key_that_a_sample_cannot_supply_names_it(source, store, samples):
    write_airr(source / "bare.tsv", without(random_rows(0), "junction"))
    with pytest.raises(cs.ClonoshareError, match=r"1 sample: bare\. .*\(aa, aa\+v, aa\+vj\)"):
        cs.ingest(source, store, "nt")
    assert not store.exists()
    cs.ingest(source, store, extra_keys=["nt"])
    assert cs.inspect(store).samples.loc["bare", "keys"] == "aa, aa+v, aa+vj"
    with pytest.raises(cs.ClonoshareError, match="bare"):
        cs.open_cohort(store, "nt")
    others = cs.open_cohort(store, "nt", samples=["c", "a", "b"])
    assert others.ids == ["c", "a", "b"]
    assert classes_of(others) == naive_classes(samples, "nt")


def test_a_few_rows_without_a_field_of_the_key_are_counted_aloud(source, store):
    rows = random_rows(0, 30, variety=10**6)
    write_airr(source / "gappy.tsv", [row | {"v_call": ""} for row in rows[:3]] + rows[3:])
    with pytest.warns(cs.ClonoshareWarning, match="3 rows without a V gene: 3 of 30 in gappy"):
        cohort = cs.ingest(source, store, "aa+v")
    assert cohort.samples.loc["gappy", "total"] == sum(r["duplicate_count"] for r in rows[3:])
    assert cohort.attrs["rows_without_key"] == 3


def test_trimmed_cdr3s_are_never_compared_with_junctions(source, store):
    rows = random_rows(0)
    trimmed = [row | {"junction_aa": "", "cdr3_aa": row["junction_aa"][1:-1]} for row in rows]
    path = write_airr(source / "cut.tsv", without(trimmed, "junction"))
    with pytest.raises(cs.ClonoshareError, match=r"Trimmed CDR3s \(in cut\).*\(in a, b, c\)"):
        cs.ingest(source, store)
    assert cs.ingest(path, store).samples.loc["cut", "clones"] == naive_classes({0: rows}).total()


def test_the_most_abundant_locus_is_chosen_aloud(source, store, caplog):
    write_airr(source / "alpha.tsv", random_rows(0, 10, locus="TRA"))
    with (
        caplog.at_level(logging.INFO, "clonoshare"),
        pytest.warns(cs.ClonoshareWarning, match="no TRB clone: alpha"),
    ):
        cohort = cs.ingest(source, store)
    assert "Using locus TRB, the most abundant" in caplog.text
    assert (cohort.ids, cohort.attrs["left_out"]) == (["a", "b", "c"], ["alpha"])
    with pytest.warns(cs.ClonoshareWarning, match="no TRA clone: a, b, c"):
        assert cs.open_cohort(store, locus="tra").ids == ["alpha"]


def test_a_sample_with_no_genes_joins_the_locus_with_a_warning(source, store, samples):
    rows = random_rows(0)
    write_airr(source / "list.tsv", without(rows, "locus", "v_call", "j_call"))
    with pytest.warns(cs.ClonoshareWarning, match="named in list, .* taken to be TRB"):
        cohort = cs.ingest(source, store)
    assert classes_of(cohort) == naive_classes(samples | {"list": rows})


def test_rows_of_unknown_locus_are_left_out_aloud(tmp_path, store):
    rows = random_rows(0, 20, variety=10**6)
    rows += [row | {"locus": "", "v_call": "", "j_call": ""} for row in rows[:2]]
    with pytest.warns(cs.ClonoshareWarning, match="2 rows of unknown locus: 2 in a"):
        cohort = cs.ingest(write_airr(tmp_path / "a.tsv", rows), store)
    assert classes_of(cohort) == naive_classes({"a": rows})


def test_reads_and_mixed_units_are_warned_of(tmp_path, store):
    samples = {
        "a": counted_as(random_rows(0), "umi_count"),
        "b": counted_as(random_rows(1), "consensus_count"),
    }
    with pytest.warns(cs.ClonoshareWarning) as caught:
        cohort = cs.ingest(write_folder(tmp_path / "source", samples), store)
    mixed, reads = (str(warning.message) for warning in caught)
    assert "mixes count units (umis: a; reads: b)" in mixed
    assert "Counts are reads in b." in reads
    assert cohort.attrs["count_unit"] == "mixed"
    assert cs.inspect(store).samples["count_unit"].to_dict() == {"a": "umis", "b": "reads"}
    assert cs.open_cohort(store, samples=["a"]).attrs["count_unit"] == "umis"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"key": "vdj"}, "no key 'vdj'. Use one of aa"),
        ({"locus": "IGH"}, "locus 'IGH'. Choose from TRB"),
        ({"samples": ["a", "z"]}, "no sample z"),
        ({"samples": ["a", "a"]}, "a is named twice"),
        ({"samples": []}, "No sample was chosen"),
    ],
)
def test_impossible_choices_are_refused(source, store, options, message):
    cs.ingest(source, store)
    with pytest.raises(cs.ClonoshareError, match=message):
        cs.open_cohort(store, **options)


def test_counting_rows_is_warned_of_unless_it_was_asked_for(tmp_path, store):
    path = tmp_path / "a.tsv"
    path.write_text("CDR3\tAnzahl\nCASSF\t5\nCATTF\t7\n")
    options = {"columns": {"junction_aa": "CDR3"}, "assume_locus": "TRB"}
    for attempt in (lambda: cs.ingest(path, store, **options), lambda: cs.open_cohort(store)):
        with pytest.warns(cs.ClonoshareWarning, match="No column of counts was found in a,"):
            assert attempt().totals == [2]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        cs.ingest(path, store, count="rows", **options)


def test_a_readers_caution_is_given_once_for_all_its_samples_at_every_opening(tmp_path, store):
    rows = random_rows(0, 5) + [row | {"junction_aa": "C1F"} for row in random_rows(0, 200)]
    source = write_folder(tmp_path / "source", {"a": rows, "b": random_rows(1), "c": rows})
    for attempt in (lambda: cs.ingest(source, store), lambda: cs.open_cohort(store)):
        with pytest.warns(cs.ClonoshareWarning) as caught:
            attempt()
        notes = cs.inspect(store).notes
        assert [str(warning.message) for warning in caught] == [f"In a, c: {notes['a'][-1]}"]
