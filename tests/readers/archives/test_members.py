import gzip
import io
import pickle
import subprocess
import sys
import tarfile
import zipfile

import pandas as pd
import pytest

import clonoshare as cs
from clonoshare import filesystem
from clonoshare.readers import input_limits, read_repertoire, resolve_source

pytestmark = pytest.mark.filterwarnings("error::clonoshare.ClonoshareWarning")


def table(count):
    return (
        f"junction_aa\tv_call\tduplicate_count\nCASSF\tTRBV9\t{count}\nCATTF\tTRBV9\t1\n".encode()
    )


def packed(form, files):
    """The bytes of a zip, or of a tar with this compression."""
    target = io.BytesIO()
    if form == "zip":
        with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in files.items():
                archive.writestr(name, data)
    else:
        with tarfile.open(fileobj=target, mode=f"w:{form}") as archive:
            for name, data in files.items():
                info = tarfile.TarInfo(name)
                if isinstance(data, tuple):
                    (info.type, info.linkname), data = data, b""
                info.size = len(data)
                archive.addfile(info, io.BytesIO(data))
    return target.getvalue()


def totals(source):
    return {
        entry.sample_id or entry.name: sum(
            sum(piece.table["duplicate_count"].to_pylist()) for piece in read_repertoire(entry.data)
        )
        for entry in resolve_source(source)
    }


@pytest.mark.parametrize("form", ["zip", "", "gz", "bz2", "xz"])
def test_an_archive_is_read_as_its_folder_would_be_whatever_its_name(write, form):
    parquet = pd.read_csv(io.BytesIO(table(7)), sep="\t").to_parquet()
    files = {
        "study/a.tsv": table(3),
        "study/b.tsv.gz": gzip.compress(table(5)),
        "study/c.parquet": parquet,
        "__MACOSX/study/._a.tsv": b"\0\5",
    }
    assert totals(write(packed(form, files), "download")) == {"a": 4, "b": 6, "c": 8}


def test_sheets_and_patterns_reach_into_and_within_archives(write, tmp_path):
    files = {"runs/a.tsv": table(3), "runs/b.tsv": table(5)}
    sheet = b"file\tsample_id\nruns/a.tsv\tx\nruns\\b.tsv\ty\n"
    assert totals(write(packed("zip", {**files, "sheet.tsv": sheet}), "in.zip")) == {"x": 4, "y": 6}
    assert totals(write("file\nin.zip/runs/b.tsv\n", "outside.tsv")) == {"b": 6}
    assert totals(tmp_path / "in.zip/runs/*.tsv") == {"a": 4, "b": 6}


def test_an_archive_may_hold_an_archive_for_each_sample(write):
    inner = {f"GSM{n}.tar.gz": packed("gz", {"outs/clones.tsv": table(n)}) for n in (1, 2)}
    assert totals(write(packed("", inner), "RAW.tar")) == {"GSM1": 2, "GSM2": 3}
    with pytest.raises(cs.ClonoshareError, match="an archive in an archive in an archive"):
        totals(write(packed("zip", {"RAW.tar": packed("", inner)}), "deep.zip"))


def test_a_download_beside_what_was_unpacked_from_it_is_not_read_again(write, tmp_path):
    write(packed("zip", {"a.tsv": table(3)}), "study.zip")
    assert totals(tmp_path) == {"a": 4}
    write(table(9), "study/a.tsv")
    with pytest.warns(cs.ClonoshareWarning, match=r"left out: study\.zip"):
        assert totals(tmp_path) == {"a": 10}


def test_an_archive_may_be_at_a_url():
    url = "memory://archives/study.tar.gz"
    filesystem.locate(url).write_bytes(packed("gz", {"a.tsv": table(3), "b.tsv": table(5)}))
    assert totals(url) == totals("memory://archives") == {"a": 4, "b": 6}


@pytest.mark.parametrize("form", ["zip", "gz"])
def test_no_name_leads_out_of_an_archive(write, tmp_path, form):
    files = {"../a.tsv": table(3), f"{tmp_path}/../b.tsv": table(5)}
    path = write(packed(form, files), "deep/study")
    assert totals(path) == {"a": 4}
    assert [each for each in tmp_path.rglob("*") if each.is_file()] == [path]
    outside = write(table(1), "private.tsv")
    for written in (outside, "../../private.tsv"):
        with pytest.raises(cs.ClonoshareError, match="missing"):
            totals(write(packed(form, {"sheet.tsv": f"file\n{written}\n".encode()}), "deep/study"))


def test_a_hard_link_is_its_file_and_a_symbolic_link_is_never_followed(write):
    files = {"a.tsv": table(3), "b.tsv": (tarfile.LNKTYPE, "a.tsv")}
    assert totals(write(packed("", files), "hard.tar")) == {"a": 4, "b": 4}
    files["b.tsv"] = (tarfile.SYMTYPE, str(write(table(1), "private.tsv")))
    with pytest.raises(cs.ClonoshareError, match=r"b\.tsv.*a link"):
        totals(write(packed("", files), "soft.tar"))


TWO = {"a.tsv": table(3), "b.tsv": table(5)}
STORED = packed("zip", TWO)
DAMAGED = {
    "zip": STORED[:-30],
    "bytes of a zip": STORED[:40] + bytes(8) + STORED[48:],
    "tar, in a file": packed("", TWO)[:1560],
    "tar, between files": packed("", TWO)[:1024],
    "tar.gz": packed("gz", TWO)[:-20],
}


@pytest.mark.parametrize("form", DAMAGED)
def test_a_damaged_archive_loses_no_sample_in_silence(write, form):
    with pytest.raises(
        cs.ClonoshareError, match=r"study\.zip.*(cut off or damaged|cannot be opened)"
    ):
        totals(write(DAMAGED[form], "study.zip"))


def test_a_zip_with_a_password_or_two_files_of_one_name_is_refused(write):
    locked = bytearray(STORED)
    locked[locked.index(b"PK\1\2") + 8] |= 1
    with pytest.raises(cs.ClonoshareError, match="has a password"):
        totals(write(bytes(locked), "locked.zip"))
    with pytest.raises(cs.ClonoshareError, match=r"two files named 'a\.tsv'"):
        totals(write(packed("zip", {"a.tsv": table(1), "./a.tsv": table(2)}), "twice.zip"))


@pytest.mark.parametrize("form", ["zip", "gz"])
def test_an_archive_past_a_limit_is_refused(write, monkeypatch, form):
    monkeypatch.setattr(input_limits, "ARCHIVE_BYTES_AT_ANY_RATIO", 1 << 20)
    with pytest.raises(cs.ClonoshareError, match="unpacks to more than"):
        totals(write(packed(form, {"a.tsv": bytes(4 << 20)}), "large"))
    monkeypatch.setattr(input_limits, "FILES_SEARCHED", 1)
    with pytest.raises(cs.ClonoshareError, match="more than the limit of 1 files"):
        totals(write(packed(form, TWO), "many"))


def test_another_process_reads_a_member_with_no_scratch_folder_in_common(write, tmp_path):
    member = resolve_source(write(packed("gz", TWO), "study.tgz"))[1].data
    (scratch := tmp_path / "scratch").mkdir()
    program = (
        f"import pickle, sys, tempfile; tempfile.tempdir = {str(scratch)!r}\n"
        "sys.stdout.buffer.write(pickle.load(sys.stdin.buffer).read_bytes())"
    )
    run = subprocess.run(
        [sys.executable, "-c", program], input=pickle.dumps(member), capture_output=True
    )
    assert run.stdout == table(5), run.stderr
    assert not list(scratch.iterdir())


def test_only_members_that_changed_are_parsed_again(write, tmp_path):
    def parsed():
        cs.ingest(tmp_path / "study.tgz", tmp_path / "store")
        return cs.inspect(tmp_path / "store").changes["parsed"]

    write(packed("gz", TWO), "study.tgz")
    assert parsed() == ["a.tsv", "b.tsv"]
    assert parsed() == []
    write(packed("gz", TWO | {"b.tsv": table(6)}), "study.tgz")
    assert parsed() == ["b.tsv"]
    assert cs.open_cohort(tmp_path / "store").samples["total"].to_dict() == {"a": 4, "b": 7}
