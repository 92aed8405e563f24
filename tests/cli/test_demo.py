import json
import re
from pathlib import Path

import pandas as pd
from support.commands import clonoshare


def test_the_demo_shows_an_overlap_and_planted_clones_and_warns_of_nothing(tmp_path, monkeypatch):
    makefile = (Path(__file__).parents[2] / "Makefile").read_text()
    monkeypatch.chdir(tmp_path)
    for command in re.findall(r"/clonoshare (.* demo/.*)", makefile):
        outcome = clonoshare(*command.split(), "--quiet")
        assert (outcome.code, outcome.err) == (0, "")

    planted = json.loads(Path("demo/cohort/simulation.json").read_text())["planted_clones"]
    found = pd.read_parquet("demo/report/tables/associated_clones.parquet").query("significant")
    assert len(found) >= 4
    assert set(found["junction_aa"]) <= {clone["junction_aa"] for clone in planted}
    assert b"Overlap against depth" in Path("demo/report/index.html").read_bytes()
