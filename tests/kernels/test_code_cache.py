"""The cache, on a kernel of the tests' own. A fresh import of it stands for a new process."""

import importlib.util
import logging
import os
import pickle
import resource
import subprocess
import sys

import numba
import numpy as np
import pytest

from clonoshare.kernels import code_cache
from clonoshare.kernels.code_cache import CodeCache

SOURCE = """
from clonoshare.kernels.jit import kernel

@kernel
def _plus(a, b):
    return a + b

@kernel
def shifted(values, at):
    return _plus(values[at], 1)
"""


@pytest.fixture
def call(tmp_path, monkeypatch, caplog):
    """Gives the kernel's result, and whether it had to be compiled."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(CodeCache, "unwritable", False)
    monkeypatch.setattr(code_cache, "_said", set())
    caplog.set_level(logging.INFO, "clonoshare")
    path = tmp_path / "own_kernel.py"
    path.write_text(SOURCE)

    def call():
        code_cache._source_digest.cache_clear()
        spec = importlib.util.spec_from_file_location("own_kernel", path)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "own_kernel", module)
        spec.loader.exec_module(module)
        assert pickle.loads(pickle.dumps(module.shifted)) is module.shifted
        result = module.shifted(np.arange(5), 2)
        return result, bool(module.shifted.for_python.stats.cache_misses)

    return call


def test_code_is_compiled_once_with_a_word_and_again_after_an_edit(call, tmp_path, caplog):
    assert [call(), call()] == [(3, True), (3, False)]
    (tmp_path / "own_kernel.py").write_text(SOURCE.replace("a + b", "a + b + 10"))
    assert call() == (13, True)
    assert [message.split()[0] for message in caplog.messages] == ["Compiling"]


def test_damaged_files_are_replaced_with_one_note(call, tmp_path, caplog):
    call()
    [file] = (tmp_path / "cache").iterdir()
    whole = file.read_bytes()
    for damaged in (b"", whole[:-1], whole[:500] + bytes([whole[500] ^ 1]) + whole[501:]):
        file.write_bytes(damaged)
        assert [call(), call()] == [(3, True), (3, False)]
    assert caplog.text.count("Ignoring damaged") == 1


def test_a_full_disk_costs_one_warning_and_leaves_nothing(call, tmp_path, caplog):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        outcomes = [call(), call()]
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert outcomes == [(3, True), (3, True)]
    assert caplog.text.count("cannot be saved") == 1
    assert not list((tmp_path / "cache").iterdir())


def test_a_folder_that_cannot_be_made_gives_way_to_the_next(call, tmp_path, monkeypatch):
    (tmp_path / "cache").touch()
    monkeypatch.setattr(code_cache, "__file__", str(tmp_path / "cache/code_cache.py"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    assert [call(), call()] == [(3, True), (3, False)]
    assert len(list((tmp_path / "home/clonoshare/kernels").iterdir())) == 1


def test_other_processes_use_a_read_only_cache_unless_their_code_would_differ(call, tmp_path):
    call()
    mount = 'mount --bind -o ro "$0" "$0" && exec "$@"'
    read_only = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, tmp_path / "cache"]
    if subprocess.run(["env", *read_only, "true"], capture_output=True).returncode:
        pytest.skip("needs a mount namespace")
    script = (
        "import numba; from own_kernel import shifted;"
        "print(bool(shifted.cache.read((numba.int64[::1], numba.int64))))"
    )

    def finds_code(**environment):
        environment |= {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [*read_only, sys.executable, "-c", script]
        return subprocess.check_output(command, env=os.environ | environment, cwd=tmp_path)

    assert finds_code() == b"True\n"
    assert finds_code(NUMBA_CPU_NAME="generic") == b"False\n"


def test_checked_and_unchecked_code_never_mix(call, monkeypatch):
    for checked in (0, 1):
        monkeypatch.setattr(numba.config, "BOUNDSCHECK", checked)
        assert call() == (3, True)
    with pytest.raises(IndexError):
        sys.modules["own_kernel"].shifted(np.arange(5), 5)
