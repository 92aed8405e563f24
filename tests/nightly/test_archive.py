import pytest

from clonoshare import ClonoshareError, ClonoshareWarning
from clonoshare.nightly.archive import Archive

NAMES = [f"2031-03-0{day}_023000" for day in range(1, 5)]


def publish(archive, name):
    (archive.draft / "tables").mkdir(parents=True)
    (archive.draft / "tables/samples.tsv").write_text(name)
    archive.log(name).write_text("")
    return archive.publish(name)


@pytest.fixture
def archive(tmp_path):
    archive = Archive(tmp_path / "reports")
    archive.claim()
    for name in NAMES:
        publish(archive, name)
    return archive


def dated(folder):
    return sorted(path.stem for path in folder.glob("2*"))


def test_latest_survives_a_move_of_the_whole_folder(archive, tmp_path):
    moved = archive.folder.rename(tmp_path / "moved")
    assert (moved / "latest/tables/samples.tsv").read_text() == NAMES[-1]


def test_pruning_keeps_the_newest_with_their_logs(archive):
    assert archive.prune(9) == []
    assert archive.prune(2) == NAMES[:2]
    assert dated(archive.folder) == dated(archive.logs) == NAMES[2:]


def test_the_latest_is_kept_even_if_the_clock_was_set_back(archive):
    report = publish(archive, "2001-01-01_000000")
    archive.prune(1)
    assert dated(archive.folder) == [report.name]


def test_pruning_deletes_nothing_that_a_person_put_there(archive, tmp_path):
    (archive.folder / NAMES[0] / "tables/notes.txt").write_text("mine")
    kept = (archive.folder / NAMES[1]).rename(archive.folder / "2031 for the paper")
    (archive.folder / "2020-01-01_000000").mkdir()
    (archive.folder / "2020-01-02_000000").symlink_to(kept)
    with pytest.warns(ClonoshareWarning, match=NAMES[0]):
        assert archive.prune(1) == [NAMES[2]]
    assert len(dated(archive.folder)) == 5


def test_two_nights_in_one_second_get_two_names(archive):
    names = [publish(archive, archive.new_name()).name for _ in range(3)]
    assert names == sorted(set(names))


def test_a_folder_of_other_things_is_not_claimed(tmp_path):
    (tmp_path / "thesis.tex").write_text("")
    with pytest.raises(ClonoshareError, match=r"thesis\.tex"):
        Archive(tmp_path).claim()
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]


def test_a_latest_that_is_not_a_link_is_not_replaced(archive):
    archive.latest.unlink()
    archive.latest.write_text("mine")
    with pytest.raises(ClonoshareError, match="Move it away"):
        archive.last_good()
