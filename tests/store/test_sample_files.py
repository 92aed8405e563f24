"""Sample files are what the manual says, and give back exactly what was put in."""

import json
from collections import Counter
from itertools import accumulate, chain, islice, product

import google_crc32c
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.stores import FIELDS, random_rows, write_airr

import clonoshare as cs
from clonoshare.readers import SCHEMA
from clonoshare.store import budgets, coded_rows, frames, nucleotides
from clonoshare.store.coded_rows import NameCodes
from clonoshare.store.manifest import read_latest


def documented_hash(text):
    data, golden = text.encode(), 0x9E3779B97F4A7C15
    size = len(data)
    starts = [min(at, size - 8) for at in range(0, -(-size // 24) * 24, 8)] if size >= 8 else [0]
    state = size
    for start in starts:
        state = (state ^ int.from_bytes(data[start : start + 8], "little")) * golden % 2**64
        state ^= state >> 32
    return state * golden % 2**64


def documented_bases(data):
    if not data or data[-1] == 0:
        return data[:-1].decode()
    bits = int.from_bytes(data, "little")
    return "".join("ACTG"[bits >> at & 3] for at in range(0, bits.bit_length() - 1, 2))


def documented_columns(frame):
    """One frame, read with nothing but the manual."""
    size = int.from_bytes(frame[:8], "little")
    header, at, arrays = json.loads(frame[8 : 8 + size]), 8 + size, {}
    for name, (width, length) in header["arrays"].items():
        at += -at % 8
        starts = range(at, at + width * length, width)
        arrays[name] = [int.from_bytes(frame[i : i + width], "little") for i in starts]
        at += width * length
    letters = {
        "junction_aa": (iter(arrays.pop("amino_acids", [])), bytes.decode),
        "junction": (iter(arrays.pop("bases", [])), documented_bases),
    }
    columns = {}
    for name, values in arrays.items():
        values = values * header["rows"] if len(values) == 1 else values
        if name in letters:
            data, spell = letters[name]
            values = [spell(bytes(islice(data, length))) for length in values]
        elif name != "duplicate_count":
            values = [["", *header["names"]][code] for code in values]
        columns[name] = values
    return columns


def test_a_sample_file_is_as_documented(tmp_path, store, monkeypatch):
    monkeypatch.setattr(budgets, "SEGMENT_ROWS", 500)
    rows = random_rows(0, 2000, variety=10**6, gaps=0.05) + random_rows(1, 300, locus="TRA")
    cs.ingest(write_airr(tmp_path / "a.tsv", rows), store)
    (file,) = read_latest(store).files
    data = (store / file.path).read_bytes()
    marks = [file.marks[at : at + 18] for at in range(0, len(file.marks), 18)]
    ends = [int(mark[:10], 16) for mark in marks]
    assert (len(marks), ends[-1]) == (8, len(data))
    assert [int(mark[10:], 16) for mark in marks] == [google_crc32c.value(data[:e]) for e in ends]

    read = [documented_columns(data[a:b]) for a, b in zip([0, *ends], ends, strict=False)]
    found, expected = Counter(), Counter()
    for segment in range(4):
        columns = read[segment] | read[4 + segment]
        assert {documented_hash(text) >> 62 for text in columns["junction_aa"]} == {segment}
        assert 400 < len(columns["junction_aa"]) < 700
        for *row, count in zip(*(columns[name] for name in FIELDS), strict=True):
            assert tuple(row) not in found
            found[tuple(row)] = count
    for row in rows:
        expected[tuple(row[name] for name in FIELDS[:-1])] += row["duplicate_count"]
    assert found == expected


@pytest.mark.parametrize("memory", [3000, 60_000])
def test_a_sample_has_the_same_bytes_whatever_the_memory(tmp_path, monkeypatch, memory):
    monkeypatch.setattr(budgets, "SEGMENT_ROWS", 200)
    table = pa.Table.from_pylist(random_rows(0, 2000, variety=300))
    in_pieces = pa.Table.from_batches(table.to_batches(250))
    cs.ingest({"a": in_pieces}, tmp_path / "roomy")
    monkeypatch.setattr(budgets, "MEMORY_BYTES", memory)
    cs.ingest({"a": in_pieces}, tmp_path / "cramped")
    (roomy,), (cramped,) = ((tmp_path / name).glob("samples/*") for name in ("roomy", "cramped"))
    assert roomy.read_bytes() == cramped.read_bytes()


ROWS = st.lists(
    st.fixed_dictionaries(
        {
            "locus": st.sampled_from(["TRB", "IGH", None]),
            "v_call": st.none() | st.text(min_size=1, max_size=3),
            "j_call": st.sampled_from(["TRBJ2-7", "TRB", None]),
            "junction_aa": st.text("CAF+", min_size=1) | st.just("C" * 300),
            "junction": st.none() | st.text("ACGT", min_size=1) | st.text("ACGTEUNa+é", min_size=1),
            "duplicate_count": st.sampled_from([1, 255, 256, 65_536, 2**32, 10**15]),
        }
    ),
    max_size=6,
)


@settings(max_examples=40)
@given(ROWS, ROWS)
def test_frames_give_back_any_rows(first, second):
    writing, reading = NameCodes(), NameCodes()
    reading.of(["met earlier"])
    batches = (pa.RecordBatch.from_pylist(rows, SCHEMA) for rows in (first, second))
    data = b"".join(frames.encode(coded_rows.coded(rows, writing), writing) for rows in batches)
    read = [coded_rows.spelt(rows, reading).to_pylist() for rows in frames.decode(data, reading)]
    assert read == [first, second]


@settings(max_examples=40)
@given(st.lists(ROWS, min_size=1, max_size=4))
def test_frames_made_together_are_those_made_one_by_one(parts):
    def coded(rows, codes):
        return coded_rows.coded(pa.RecordBatch.from_pylist(rows, SCHEMA), codes)

    codes, bounds = NameCodes(), [0, *accumulate(map(len, parts))]
    together = frames.encode_each(coded(list(chain(*parts)), codes), bounds, codes)
    for frame, rows in zip(together, parts, strict=True):
        own = NameCodes()
        assert frame == frames.encode(coded(rows, own), own)


def test_junctions_pack_alike_only_if_they_are_equal():
    texts = ["".join(each) for n in range(1, 6) for each in product("ATG+", repeat=n)]
    texts += [("ACGTTGCAT" * 20)[:n] for n in range(6, 180)]
    packed = nucleotides.pack(pa.array(["N", *texts, *reversed(texts)]).slice(1))
    once, again = packed[: len(texts)].to_pylist(), packed[len(texts) :].to_pylist()
    assert (once, len(set(once))) == (again[::-1], len(texts))
    assert list(map(documented_bases, once)) == texts
    assert nucleotides.unpack(packed[5 : len(texts)]).to_pylist() == texts[5:]


def test_text_under_a_null_is_no_junction():
    buffers = pa.array(["TGT", "NNN", "TTC", "GG"]).buffers()[1:]
    junctions = pa.Array.from_buffers(pa.string(), 4, [pa.py_buffer(bytes([0b1001])), *buffers])
    assert nucleotides.unpack(nucleotides.pack(junctions)).to_pylist() == ["TGT", None, None, "GG"]


def test_more_genes_than_a_byte_can_number(store):
    (row,) = random_rows(0, 1)
    genes = [f"TRBV{number}" for number in range(300)]
    table = pa.Table.from_pylist([row | {"v_call": gene} for gene in genes])
    (source,) = cs.ingest({"a": table}, store, "aa+v").sources
    assert len(set(source.load_clones(False).labels["v_call"].to_pylist())) == 300
