import random

import pytest
from support.cell_files import CELL_WRITERS, chains_of, made_up_cells, pairs_of
from support.reading import read_all
from support.repertoire_files import WRITERS, as_text, counted, repertoire
from support.resaved import RESAVED

from clonoshare.readers import delimited, read_repertoire

CLONES = repertoire()
FAMILIES = ["airr", "changeo", "adaptive-camel", "mixcr-old", "vdjtools", "10x", "10x-clonotypes"]


def rows_of(name):
    delimiter = "," if name.startswith("10x") else "\t"
    return [line.split(delimiter) for line in WRITERS[name].write(CLONES).splitlines()]


def summary(read):
    account = read.account
    return read.rows, account.count_unit, account.rows_read, account.dropped


@pytest.mark.parametrize("form", RESAVED)
def test_resaved_file_reads_like_the_clean_one(write, form):
    for name in FAMILIES:
        rows = rows_of(name)
        clean = read_all(write(as_text(rows)))
        assert summary(read_all(write(RESAVED[form](rows)))) == summary(clean), name


@pytest.mark.parametrize("name", WRITERS)
def test_lower_case_changes_nothing(write, name):
    read = read_all(write(WRITERS[name].write(CLONES).lower()))
    assert read.counted(WRITERS[name].fields) == counted(CLONES, WRITERS[name].fields)


def test_code_page_in_an_unused_column_changes_nothing(write):
    text = WRITERS["airr"].write(CLONES)
    assert read_all(write(text.replace("TRBC1", "été").encode("cp1252"))) == read_all(write(text))


def test_code_page_in_a_sample_name_is_noted_or_can_be_given(write):
    text = "junction_aa\tsample_id\nCASSF\t{}\nCATTF\t007\n"
    read = read_all(write(text.format("Müller").encode("cp1252")))
    assert list(read.accounts) == ["Müller", "007"]
    assert any("option encoding" in note for note in read.accounts["Müller"].notes)
    read = read_all(write(text.format("Иван").encode("cp1251")), encoding="cp1251")
    assert list(read.accounts) == ["Иван", "007"]


@pytest.mark.parametrize("stray", ['"', '"5 inch', '5" disk', '"a"b', 'a"', '""', '"""'])
@pytest.mark.parametrize("column", [0, 7])
@pytest.mark.parametrize("quote", ["", '"'])
def test_stray_quotes_swallow_nothing(write, stray, column, quote):
    rows = [[quote + cell + quote for cell in row] for row in rows_of("airr")]
    rows[2][column] = rows[6][column] = stray
    read = read_all(write(as_text(rows)))
    assert read.counted() == counted(CLONES)
    assert read.account.rows_read == len(CLONES)


def test_quoted_values_may_hold_the_delimiter_and_quotes(write):
    text = 'note,junction_aa,v_call\n"a ""b"", c",CASSF,"TRBV6-3*01,TRBV6-2*01"\n'
    assert read_all(write(text)).counted(("aa", "v")) == {("CASSF", "TRBV6-2,TRBV6-3"): 1}


def test_id_that_starts_with_a_hash_is_no_comment(write):
    assert len(read_all(write("sequence_id\tjunction_aa\n#1\tCASSF\n# so far\t\n")).rows) == 1


@pytest.mark.parametrize("name", ["airr", "airr-cells", "adaptive-camel", "olga"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_result_does_not_depend_on_the_size_of_the_pieces(write, monkeypatch, name, end):
    clones = repertoire(size=60)
    path = write(WRITERS[name].write(clones).replace("\n", end))
    whole = read_all(path, species="human")
    monkeypatch.setattr(delimited, "_HEAD_BYTES", 512)
    monkeypatch.setattr(delimited, "BATCH_BYTES", 257)
    monkeypatch.setattr(delimited, "BATCH_ROWS", 3)
    assert read_all(path, species="human") == whole
    assert whole.counted() == counted(clones)


def test_long_file_comes_in_bounded_pieces(write):

    rows = 2 * delimited.BATCH_ROWS + 1
    pieces = list(read_repertoire(write("junction_aa\n" + "CASSF\n" * rows)))
    assert [len(piece.table) for piece in pieces] == [delimited.BATCH_ROWS] * 2 + [1]


def reshaped(rng, header, rows):
    """The same table, with any of the things that tools and people add to one."""
    rng.shuffle(rows)
    order = rng.sample(range(len(header)), len(header))
    header, *rows = ([row[at] for at in order] for row in (header, *rows))
    if rng.random() < 0.5:  # a serial number, which looks like R's row names
        header, rows = ["no", *header], [[str(n), *row] for n, row in enumerate(rows, 1)]
    ending = rng.choice(["whole", "short", "closed", "rows closed"])
    if ending == "short":
        header = [*header, "np1", "np2"]
        rows = [[*row, *["AC"] * rng.randint(0, 2)] for row in rows]
    elif ending != "whole":
        header = [*header, ""] if ending == "closed" else header
        rows = [[*row, ""] for row in rows]
    if rng.random() < 0.5:
        rows = [*rows, [f"Total queries = {len(rows)}"]]
    return [header, *rows]


# Without those that would number a footer, reverse a short row, or make one look cut off.
PLAIN_FORMS = [
    form
    for form in RESAVED
    if not form.startswith("r ") and form not in ("columns reversed", "no last line end")
]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", CELL_WRITERS)
def test_cells_give_one_answer_in_any_format_shape_and_encoding(write, monkeypatch, name, seed):
    rng = random.Random(f"{name} {seed}")
    monkeypatch.setattr(delimited, "BATCH_ROWS", rng.choice([25, 1000]))
    writer = CELL_WRITERS[name]
    people = rng.choice(["donor", "Patient ID", "subject_id", "MOUSE"])
    library = rng.choice(["origin", "orig.ident", "Timepoint", "tissue", "sample_processing_id"])
    samples = {
        (donor, visit): made_up_cells(rng.random(), 12, writer.most, writer.receptors)
        for donor in "ab"
        for visit in "xy"
    }
    rows = []
    for labels, cells in samples.items():
        header, *own = writer.rows(cells)
        rows += [dict(zip([*header, people, library], [*row, *labels], strict=True)) for row in own]
    header = list(dict.fromkeys(name for row in rows for name in row))
    table = reshaped(rng, header, [[row.get(name, "NA") for name in header] for row in rows])
    read = read_all(write(RESAVED[rng.choice(PLAIN_FORMS)](table)))

    fields = ("sample", "locus", *writer.fields)
    chains, pairs = {}, {}
    for labels, cells in samples.items():
        sample = "_".join(labels)
        assert set(labels) <= set(read.accounts[sample].annotations.values())
        chains |= {(sample, *key): n for key, n in chains_of(cells, writer.fields).items()}
        own = pairs_of(cells, writer.fields, writer.supported)
        pairs |= {(sample, *key): n for key, n in own.items()}
    assert read.counted(fields) == chains
    assert read.of_pairs().counted(fields) == pairs
