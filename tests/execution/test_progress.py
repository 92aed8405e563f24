"""The progress bar, on a real terminal and in a real notebook kernel."""

import os
import pty
import subprocess
import sys

import nbclient
import nbformat
import pytest

WORK = """
import time, dask
from clonoshare.execution import run_all
dask.config.set({"clonoshare.progress-delay": 0})
run_all(time.sleep, [(0.1,)] * 6, label="[bold]Slow work")
"""
ON_A_CLUSTER = """
from distributed import Client
client = Client(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
"""


@pytest.mark.parametrize("setup", ["", ON_A_CLUSTER], ids=["threads", "cluster"])
def test_a_terminal_shows_a_bar(setup):
    screen, terminal = pty.openpty()
    command, shown = [sys.executable, "-c", setup + WORK], b""
    with subprocess.Popen(command, stderr=terminal, env={**os.environ, "TERM": "xterm"}):
        os.close(terminal)
        try:
            while more := os.read(screen, 4096):
                shown += more
        except OSError:  # how Linux says that the other end has closed
            pass
    os.close(screen)
    assert b"[bold]Slow work" in shown and b"100%" in shown


def test_a_log_file_gets_no_bar():
    assert (
        subprocess.run([sys.executable, "-c", WORK], capture_output=True, check=True).stderr == b""
    )


def test_a_notebook_shows_a_bar():
    shown = []

    class Watching(nbclient.NotebookClient):
        def process_message(self, msg, cell, cell_index):
            shown.append(msg["content"].get("data", {}).get("text/html", ""))
            return super().process_message(msg, cell, cell_index)

    Watching(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(WORK)])).execute()
    assert any('Slow work <progress value="1" max="6">' in html for html in shown)
