"""How often confidence, prediction and extrapolation intervals hold the truth.

Each repeat adds 500 simulated studies to every setting.
"""

import sys
from pathlib import Path

import numpy as np

import clonoshare as cs
from benchmarks.measuring import show

sys.path.append(str(Path(__file__).parents[1] / "tests"))  # the suite has the simulation
from support.fresh_samples import KINDS, Score, repertoires, score_intervals, thinned

#: Four samples' totals, and the depth.
DESIGNS = [
    ([1000] * 4, 1000),
    ([1000] * 4, 500),
    ([1000] * 4, 100),
    ([1000, 2000, 5000, 9000], 1000),
]


def span(values, form):
    return f"{min(values):{form}} to {max(values):{form}}"


def intervals(studies):
    settings = [(kind, *design) for kind in KINDS for design in DESIGNS]
    found = [score_intervals(*setting, studies, seed) for seed, setting in enumerate(settings)]
    show(f"{len(settings)} settings of {studies:,} studies", "coverage; widest, for means over 10")
    for name in found[0]:
        scores = [each[name] for each in found]
        joined = Score(*map(np.concatenate, zip(*scores, strict=True)))
        for kind in ("confidence", "prediction"):
            coverages = [getattr(score, f"{kind}_coverage").mean() for score in scores]
            widest = getattr(joined, f"{kind}_width")[joined.truth > 10].max()
            show(f"{name}, {kind}", f"{span(coverages, '.1%')}; {widest:.2f}")


def extrapolations(cohorts):
    """From 300 cells of each of six people, against the 3,000 that they were drawn from."""
    random, pairs = np.random.default_rng(0), np.triu_indices(6, 1)
    show(f"extrapolation to 10 times, in {cohorts} cohorts", "coverage; median error")
    for kind in KINDS:
        rows = {"richness": [], "pairs": []}
        for _ in range(cohorts):
            counts = random.multinomial(3000, repertoires(kind, 6, random))
            pilot = cs.from_counts(thinned(counts, [300] * 6, random))
            result = cs.extrapolate(pilot, "pairwise_overlap", 3000)
            seen = (counts > 0).astype(float)
            matrices = np.array([seen @ seen.T, result.expected, result.lower, result.upper])
            rows["richness"].append(matrices.diagonal(axis1=1, axis2=2))
            rows["pairs"].append(matrices[:, *pairs])
        for name, parts in rows.items():
            truth, expected, lower, upper = np.hstack(parts)
            coverage = ((lower <= truth) & (truth <= upper)).mean()
            show(f"{kind}, {name}", f"{coverage:.1%}; {np.median(abs(expected / truth - 1)):.1%}")


def run(settings):
    intervals(500 * settings.repeats)
    extrapolations(50 * settings.repeats)
