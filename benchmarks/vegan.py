"""Richness with its variance for 8,000 clones, against vegan::rarefy(se = TRUE) in R."""

import shutil
import subprocess
from statistics import median

import numpy as np

import clonoshare as cs
from benchmarks.measuring import Cost, call, in_turns, show

SCRIPT = """
suppressMessages(library(vegan))
x <- pmax(1, floor(2e6 / (1:8000)^2))
seconds <- system.time(r <- suppressWarnings(rarefy(x, sum(x) %/% 2, se = TRUE)))
cat(seconds[["elapsed"]], seconds[[1]] + seconds[[2]], format(r[2]^2, digits = 15))
"""
COUNTS = np.maximum(1, 2_000_000 // np.arange(1, 8001) ** 2)


def richness():
    return cs.richness(cs.from_counts(COUNTS), COUNTS.sum() // 2)


def warm():
    return Cost(*map(median, zip(*(call(richness) for _ in range(50)), strict=True)))


def in_r():
    done = subprocess.run(["Rscript", "-e", SCRIPT], capture_output=True, text=True, check=True)
    seconds, cpu, variance = map(float, done.stdout.split())
    np.testing.assert_allclose(richness().variance, variance, rtol=1e-5)
    return Cost(seconds, cpu)


def has_vegan():
    command = ["Rscript", "-e", "library(vegan)"]
    return shutil.which("Rscript") and not subprocess.run(command, capture_output=True).returncode


def run(settings):
    costs = in_turns(settings.repeats, ours=warm, **({"vegan": in_r} if has_vegan() else {}))
    show("clonoshare, from the array, warm", costs["ours"])
    if "vegan" in costs:
        show("vegan, the call alone", costs["vegan"])
        show("vegan over clonoshare", f"{costs['vegan'].seconds / costs['ours'].seconds:,.0f}×")
    else:
        show("vegan", "not installed")
