"""Write kernels/signatures.txt, by doing each job and noting the kernels that it calls.

`make signatures` runs this. A kernel is listed under the first job that calls it.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import dask

import clonoshare as cs
from clonoshare.kernels import signatures
from clonoshare.kernels.code_cache import CodeCache

SIX = ["richness", "group_richness", "overlap", "private", "pairwise_overlap", "sharing_spectrum"]


def jobs(folder):
    """Yields the name of each job before doing it."""
    yield "simulate"
    sheet = cs.simulate(folder / "files", samples=6, clones=5000)
    yield "ingest"
    cs.ingest(sheet, folder / "store")
    yield "report"
    cs.write_report(sheet, folder / "report")
    yield "other"
    cs.write_report(sheet, folder / "report", group="group")
    cells = cs.simulate(folder / "cells", samples=2, clones=500, paired=True, time_points=2)
    cs.ingest(cells, folder / "pairs", paired=True)
    # A night after one of many samples was added.
    many = sorted(cs.simulate(folder / "many", samples=20, clones=100).parent.glob("S*.tsv"))
    for files in (many[:-1], many):
        cs.ingest(files, folder / "growing")
    cohort = cs.open_cohort(folder / "store")
    cohort.select(cohort.ids[:4]).pool("group")
    for name in SIX:
        for method in ("series", "tiles"):
            for replace in (False, True):
                getattr(cs, name)(cohort, 1000, method=method, replace=replace, checkpoint=False)
        getattr(cs, name)(cohort, 1000, interval="confidence")
    cs.accumulation(cohort, 1000)
    cs.extrapolate(cohort, "pairwise_overlap", 30_000)


def main():
    lines = []
    load = CodeCache.load_overload

    def noting(cache, signature, context):
        call = signatures.KernelCall.of(cache, tuple(signature))
        try:
            can_be_written = call.signature == tuple(signature)
        except (AttributeError, ImportError, ValueError):
            can_be_written = False
        if can_be_written:
            lines.append(f"{job} {call}\n")
        else:
            print(f"Left out, for its arguments' types: {call}", file=sys.stderr)
        return load(cache, signature, context)

    CodeCache.load_overload = noting
    warnings.simplefilter("ignore", cs.ClonoshareWarning)
    # On one thread the order is that of need, and is the same each time.
    with tempfile.TemporaryDirectory() as folder, dask.config.set(num_workers=1):
        for job in jobs(Path(folder)):  # noqa: B007 - noting reads it
            pass
    signatures.LIST.write_text("".join(lines))


if __name__ == "__main__":
    main()
