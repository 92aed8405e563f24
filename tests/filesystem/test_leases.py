import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import clonoshare as cs
from clonoshare import filesystem
from clonoshare.filesystem.leases import Lease


@pytest.fixture
def lock(s3):
    return s3.bucket / "store/lock"


def test_a_living_holder_keeps_the_lock_beyond_its_lease(lock, monkeypatch):
    monkeypatch.setenv("CLONOSHARE_LEASE_SECONDS", "1.5")
    with filesystem.exclusive(lock):
        time.sleep(1.6)
        with pytest.raises(cs.ClonoshareError, match="already writing"), filesystem.exclusive(lock):
            pass
        filesystem.confirm_leases()
    with filesystem.exclusive(lock) as held:
        held.remove = True
    assert not lock.exists()


def test_of_many_who_find_a_dead_holder_one_takes_over(lock, monkeypatch):
    monkeypatch.setenv("CLONOSHARE_LEASE_SECONDS", "0.3")
    dead = Lease(lock)
    assert dead.acquire()
    monkeypatch.setenv("CLONOSHARE_LEASE_SECONDS", "60")
    together = threading.Barrier(4)

    def contend(_):
        together.wait()
        return Lease(lock).acquire()

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(contend, range(4))) == [False, False, False, True]
    winner = lock.read_bytes()
    assert not dead.renew()
    dead.release(remove=True)
    assert lock.read_bytes() == winner


def test_a_holder_who_was_taken_for_dead_commits_and_deletes_nothing(s3, lock):
    theirs = lock.with_name("theirs")
    with filesystem.exclusive(lock):
        lock.write_bytes(b"a successor's")
        theirs.write_bytes(b"")
        filesystem.remove_tree(lock.parent)
        with pytest.raises(cs.ClonoshareError, match="has taken over"):
            filesystem.publish(lock.with_name("manifest"), b"")
    assert s3.contents("store") == {"lock": b"a successor's", "theirs": b""}


@pytest.mark.parametrize("header", ["HTTP_IF_MATCH", "HTTP_IF_NONE_MATCH"])
def test_a_server_that_ignores_conditions_is_found_out(s3, lock, header):
    def forget_condition(request, truly):
        request.environ.pop(header, None)
        return truly()

    s3.meddle = forget_condition
    with pytest.warns(cs.ClonoshareWarning, match="one run at a time"), filesystem.exclusive(lock):
        pass
