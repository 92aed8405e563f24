import pytest
from support.foreign_disks import exfat_disk

from clonoshare import filesystem
from clonoshare.filesystem import stamps


@pytest.fixture(autouse=True)
def long_ago(monkeypatch):
    monkeypatch.setattr(stamps, "_TICK_NS", 0)


def is_trusted(path):
    path.write_text("rows")
    return filesystem.is_settled(path, filesystem.stamp_of(path))


def test_windows_has_no_time_of_change_to_trust(tmp_path, monkeypatch):
    assert is_trusted(tmp_path / "a.tsv")
    monkeypatch.setattr(stamps, "_WINDOWS", True)
    assert not is_trusted(tmp_path / "a.tsv")


def test_exfat_has_no_time_of_change_to_trust(tmp_path):
    with exfat_disk(tmp_path) as disk:
        assert not is_trusted(disk / "a.tsv")
