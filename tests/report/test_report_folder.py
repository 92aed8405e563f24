"""A report is replaced whole or not at all, and nothing else in its folder is touched."""

import json
import shutil

import matplotlib
import pytest
from support.foreign_disks import impose_windows_rules
from support.reports import contents, quiet_report, table, text, write_cohort

import clonoshare as cs
from clonoshare.report import design, report_folder

SAMPLES = {"a": {1: 3, 2: 1}, "b": {1: 1, 3: 4}, "c": {2: 2, 3: 2}, "d": {1: 2, 4: 4}}
BAD_OPTIONS = [
    ({"depth": 6}, "Depth 6 is out of reach: the second largest sample, b, has a total of 5"),
    ({"depth": 0}, "depth is 0"),
    ({"depth": 2.5}, "depth is 2.5"),
    ({"depth": float("nan")}, "depth is nan"),
    ({"depth": [1, 2]}, "one common depth"),
    ({"level": 95}, "not 95"),
    ({"group": "tissue"}, "no column 'tissue' to group by. Choose from 'arm'"),
    ({"time": "tissue"}, "no column 'tissue' to follow donors by"),
    ({"grup": "arm"}, "no option 'grup'. Did you mean 'group'"),
    ({"remove_leaks": "no"}, "Give True or False"),
    ({"paired": True}, "pair"),
    ({"key": "nt"}, "nucleotide"),
    ({"previous": "no such folder"}, "no earlier report"),
    ({"previous": "~no-such-user/report"}, "no earlier report"),
]


@pytest.fixture
def sheet(tmp_path):
    return write_cohort(tmp_path / "files", SAMPLES, arm="xxyy")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    base = tmp_path_factory.mktemp("finished")
    sheet = write_cohort(base / "files", SAMPLES, arm="xxyy")
    return quiet_report(sheet, base / "out", group="arm").path.parent


@pytest.fixture
def out(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "out")


@pytest.mark.parametrize(("report", "store"), [("a", "a"), ("a/b", "a"), ("a", "a/tables")])
def test_a_report_and_a_store_may_not_mix_their_files(sheet, tmp_path, report, store):
    with pytest.raises(cs.ClonoshareError, match="would mix their files"):
        cs.write_report(sheet, tmp_path / report, store=tmp_path / store)
    assert not (tmp_path / "a").exists()


def test_a_report_is_not_written_into_the_store_that_it_reads(out):
    before = contents(out)
    with pytest.raises(cs.ClonoshareError, match="would mix their files"):
        cs.write_report(out / "store", out / "store")
    assert contents(out) == before


@pytest.mark.parametrize(("options", "message"), BAD_OPTIONS)
def test_bad_input_leaves_nothing_behind(sheet, tmp_path, options, message):
    with pytest.raises(cs.ClonoshareError, match=message):
        quiet_report(sheet, tmp_path / "new" / "report", **options)
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize(("options", "message"), BAD_OPTIONS)
def test_bad_input_leaves_an_earlier_report_whole(out, options, message):
    before = contents(out)
    with pytest.raises(cs.ClonoshareError, match=message):
        quiet_report(out / "store", out, **options)
    assert contents(out) == before


def test_an_impossible_depth_leaves_the_store_with_the_samples_it_had(out, tmp_path):
    sheet = write_cohort(tmp_path / "files", {**SAMPLES, "e": {7: 1}})
    with pytest.raises(cs.ClonoshareError, match="out of reach"):
        quiet_report(sheet, out, depth=1e6)
    assert list(cs.inspect(out / "store").samples.index) == list(SAMPLES)


@pytest.mark.parametrize("name", ["index.html", "tables", "tables/mine.tsv", "store/mine.tsv"])
def test_a_file_in_the_way_is_refused_and_kept(sheet, tmp_path, name):
    mine = tmp_path / "out" / name
    mine.parent.mkdir(parents=True)
    mine.write_text("mine")
    before = contents(tmp_path / "out")
    with pytest.raises(cs.ClonoshareError, match=name.split("/")[0]):
        quiet_report(sheet, tmp_path / "out")
    assert contents(tmp_path / "out") == before


def test_a_file_named_like_a_table_that_the_last_report_lacked_is_not_ours(out):
    (out / "tables" / "changes.tsv").write_text("mine")
    with pytest.raises(cs.ClonoshareError, match=r"changes\.tsv"):
        quiet_report(out / "store", out, previous=out)


def test_a_rerun_removes_stale_tables_and_keeps_other_files(out):
    mine = [out / "notes.txt", out / "tables" / "my_pairs.tsv"]
    for path in mine:
        path.write_text("mine")
    assert (out / "tables" / "groups.tsv").exists()
    quiet_report(out / "store", out)
    assert not list(out.glob("tables/group*"))
    assert [path.read_text() for path in mine] == ["mine", "mine"]
    assert {path.name for path in out.iterdir()} == {"index.html", "tables", "store", "notes.txt"}


def test_a_rerun_reads_only_the_file_that_changed(sheet, tmp_path):
    quiet_report(sheet, tmp_path / "out")
    with (sheet.parent / "file2.tsv").open("a") as stream:
        stream.write("CATTF\tTRBV9\tTRBJ2-1\t7\n")
    report = quiet_report(sheet.parent.glob("*.csv"), tmp_path / "out", group="arm")
    assert len(cs.inspect(tmp_path / "out" / "store").changes["parsed"]) == 1
    assert table(report, "samples")["total"].tolist() == [4, 5, 11, 6]


def test_a_run_stopped_among_the_tables_is_known_and_a_rerun_finishes(out):
    (out / "tables" / "samples.tsv").unlink()
    (out / "tables" / "samples.tsv").mkdir()  # so that replacing it fails, half-way through
    with pytest.raises(OSError, match=r"samples\.tsv"):
        quiet_report(out / "store", out)
    assert not (out / "index.html").exists()
    with pytest.raises(cs.ClonoshareError, match="was stopped"):
        cs.render_report(out)
    (out / "tables" / "samples.tsv").rmdir()
    (out / report_folder.STAGING / "report" / "tables").mkdir(parents=True)
    (out / report_folder.STAGING / "report" / "tables" / "groups.tsv").write_text("left by a kill")
    quiet_report(out / "store", out)
    assert not list(out.rglob("group*"))


def test_a_table_that_is_open_leaves_the_earlier_report_whole(out, monkeypatch):
    impose_windows_rules(monkeypatch)
    before = contents(out)
    with (
        (out / "tables" / "samples.tsv").open(),
        pytest.raises(cs.ClonoshareError, match=r"samples\.tsv cannot be replaced.*Close it"),
    ):
        quiet_report(out / "store", out, depth=2)
    assert contents(out) == before


def test_litter_is_not_in_the_way(tmp_path):
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables" / "desktop.ini").write_text("")
    with report_folder.staging(tmp_path) as aside:
        assert aside.is_dir()


def test_a_second_run_into_the_same_folder_is_refused(out):
    with report_folder.staging(out) as aside:
        with pytest.raises(cs.ClonoshareError, match="already writing"):
            quiet_report(out / "store", out)
        assert aside.exists()


def test_too_many_samples_are_refused_before_any_file_is_read(sheet, tmp_path, monkeypatch):
    monkeypatch.setattr(design, "MAX_SAMPLES", 3)
    (sheet.parent / "file0.tsv").write_text("junction_aa\tv_call\nthis would be refused\t\t\t1\n")
    with pytest.raises(cs.ClonoshareError, match="These 4 make 6 pairs"):
        quiet_report(sheet, tmp_path / "out")


def test_options_for_reading_files_are_refused_with_a_store(out):
    with pytest.raises(cs.ClonoshareError, match="`count` can have no effect"):
        quiet_report(out / "store", out, count="reads")


def test_the_page_is_drawn_from_the_tables_alone(out):
    page = (out / "index.html").read_bytes()
    shutil.rmtree(out / "store")
    (out / "index.html").unlink()
    report = cs.Report(cs.render_report(out), {})
    assert report.path.read_bytes() == page

    summary = table(report, "summary")
    summary.loc[summary["measure"] == "clones", "value"] = 123_456
    summary.to_parquet(out / "tables" / "summary.parquet")
    cs.render_report(out)
    assert "Of 123,456 distinct clones" in text(report)


def test_tables_that_cannot_be_drawn_are_refused_with_a_remedy(out, tmp_path):
    with pytest.raises(cs.ClonoshareError, match="holds no report"):
        cs.render_report(tmp_path)
    (out / "tables" / "pairs.parquet").write_bytes(b"cut off")
    with pytest.raises(cs.ClonoshareError, match=r"pairs\.parquet is missing or damaged"):
        cs.render_report(out)
    path = out / "tables" / "settings.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format": 99}))
    with pytest.raises(cs.ClonoshareError, match="Upgrade clonoshare"):
        cs.render_report(out)


def test_the_users_chart_style_neither_changes_the_page_nor_is_changed(out):
    page = (out / "index.html").read_bytes()
    with matplotlib.rc_context({"svg.image_inline": False, "axes.grid": True, "font.size": 30}):
        assert cs.render_report(out).read_bytes() == page
        assert matplotlib.rcParams["font.size"] == 30
