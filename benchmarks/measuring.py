"""Medians of calls and of whole processes, taken in turns so that noise falls on all alike."""

import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

CLONOSHARE = Path(sys.executable).with_name("clonoshare")

# A child's peak memory starts from its parent's, so a small process does the launching.
_LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=sys.stderr)
_, status, usage = os.wait4(child.pid, 0)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Settings(NamedTuple):
    scratch: Path
    repeats: int
    samples: int
    clones: int


class Cost(NamedTuple):
    seconds: float
    cpu: float
    gigabytes: float = 0.0

    def __str__(self):
        memory = f", {self.gigabytes:.2f} GB" if self.gigabytes else ""
        return f"{self.seconds:.3g} s ({self.cpu:.3g} CPU s{memory})"


def call(function, *arguments, **keywords):
    wall, cpu = time.perf_counter(), time.process_time()
    function(*arguments, **keywords)
    return Cost(time.perf_counter() - wall, time.process_time() - cpu)


def process(*command):
    launcher = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)]
    done = subprocess.run(launcher, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{done.stderr[-2000:]}")
    seconds, cpu, peak = map(float, done.stdout.split())
    return Cost(seconds, cpu, peak * (1 if sys.platform == "darwin" else 1024) / 1e9)


def in_turns(repeats, **trials):
    """The median cost of each trial: a function that measures one run."""
    costs = {name: [] for name in trials}
    for _ in range(repeats):
        for name, trial in trials.items():
            if hasattr(os, "sync"):
                os.sync()  # so that no run pays for the writes of the one before
            costs[name].append(trial())
    return {name: Cost(*map(median, zip(*runs, strict=True))) for name, runs in costs.items()}


def show(label, figure):
    print(f"  {label:<66} {figure}", flush=True)
