import pytest
from support.stores import random_rows, write_folder

from clonoshare.store import budgets


@pytest.fixture
def samples():
    return {name: random_rows(name) for name in "abc"}


@pytest.fixture
def source(tmp_path, samples):
    return write_folder(tmp_path / "source", samples)


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store"


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(budgets, "BLOCK_ROWS", 50)
