import warnings
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from clonoshare.errors import ClonoshareWarning, collecting_warnings, silencing_warnings, warn


def test_every_open_collector_hears_a_warning_which_is_still_given():
    with pytest.warns(ClonoshareWarning) as given, collecting_warnings() as outer:
        warn("first")
        with collecting_warnings() as inner:
            warn("second")
            with silencing_warnings():
                warn("repeated")
        warn("third")
    assert outer == [str(each.message) for each in given] == ["first", "second", "third"]
    assert inner == ["second"]


def test_threads_keep_their_warnings_and_their_silence_apart():
    both = Barrier(2, timeout=30)

    def work(name):
        with collecting_warnings() as messages:
            if name == "quiet":
                with silencing_warnings():
                    both.wait()
                    both.wait()
            else:
                both.wait()
                warn("while the other is silenced")
                both.wait()
            warn(name)
            both.wait()
        return messages

    with warnings.catch_warnings(), ThreadPoolExecutor(2) as pool:
        warnings.simplefilter("ignore")
        heard = list(pool.map(work, ["quiet", "loud"]))
    assert heard == [["quiet"], ["while the other is silenced", "loud"]]
