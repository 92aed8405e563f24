"""Every command on the page of questions runs, in the page's order."""

import re
import shlex
from pathlib import Path

from distributed import LocalCluster
from support.commands import clonoshare

PAGE = Path(__file__).parents[1] / "docs/questions.md"


def test_every_command_runs_and_gives_what_the_page_promises(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```sh\n(.*?)```", PAGE.read_text(), re.DOTALL)
    assert len(blocks) == len(re.findall(r"^#+ ", PAGE.read_text(), re.MULTILINE))
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **loopback) as cluster:
        for line in "".join(blocks).splitlines():
            line = line.replace("tcp://127.0.0.1:8786", cluster.scheduler_address)
            program, *arguments = shlex.split(line)
            outcome = clonoshare(*arguments)
            assert (program, outcome.code) == ("clonoshare", 0), (line, outcome.err)
    assert "significant" in Path("marks.tsv").read_text()
    assert "\texpanded" in Path("changed.tsv").read_text()
    assert "Within donors, over time" in Path("changes/index.html").read_text(encoding="utf-8")
