"""Medians of calls and of whole processes, taken in turns so that noise falls on all alike."""

import os
import shutil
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
    scale: float = 1
    given_samples: int | None = None
    given_clones: int | None = None
    release: Path | None = None

    def size(self, samples=120, clones=200_000):
        """A benchmark's own samples and clones, as the command line changes them."""
        return self.given_samples or samples, self.scaled(self.given_clones or clones)

    def scaled(self, number):
        return max(1, round(number * self.scale))

    @property
    def samples(self):
        return self.size()[0]

    @property
    def clones(self):
        return self.size()[1]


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


def process(*command, **environment):
    """The cost of a command, run with these variables added to its environment."""
    launcher = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)]
    variables = os.environ | {name: str(value) for name, value in environment.items()}
    done = subprocess.run(launcher, capture_output=True, text=True, env=variables)
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{done.stderr[-2000:]}")
    seconds, cpu, peak = map(float, done.stdout.split())
    return Cost(seconds, cpu, peak * (1 if sys.platform == "darwin" else 1024) / 1e9)


def fresh_report(source, output, *options, **environment):
    """The cost of a report with groups, into a folder that is first removed."""
    shutil.rmtree(output, ignore_errors=True)
    command = "report", source, "-o", output, "--group", "group", *options
    return process(CLONOSHARE, *command, **environment)


def from_checkout(checkout, *arguments):
    """The cost of a clonoshare command, run from another checkout's code."""
    source = (checkout / "src").absolute()
    if not (source / "clonoshare").is_dir():
        raise SystemExit(f"{checkout} is not a checkout of clonoshare")
    return process(sys.executable, "-m", "clonoshare", *arguments, PYTHONPATH=source)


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
