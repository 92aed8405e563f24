"""The first report, with nothing compiled, against the second."""

import os
import tempfile
from pathlib import Path
from unittest.mock import patch

from benchmarks.inputs import simulated_sheet
from benchmarks.measuring import CLONOSHARE, in_turns, process, show

SAMPLES, CLONES = 6, 5000


def run(settings):
    sheet = simulated_sheet(settings.scratch, SAMPLES, CLONES)
    caches = []

    def report(cache_is_empty):
        if cache_is_empty:
            caches.append(tempfile.mkdtemp(dir=scratch))
        output = Path(tempfile.mkdtemp(dir=scratch))
        with patch.dict(os.environ, NUMBA_CACHE_DIR=caches[-1]):
            return process(CLONOSHARE, "report", sheet, "-o", output)

    with tempfile.TemporaryDirectory(dir=settings.scratch) as scratch:
        costs = in_turns(settings.repeats, first=lambda: report(True), second=lambda: report(False))
    for name, cost in costs.items():
        show(f"{name} report on {SAMPLES} × {CLONES:,} clones", cost)
    show("first over second", f"{costs['first'].seconds / costs['second'].seconds:.2f}")
