"""Run some benchmarks, or all but the longest, and print their figures."""

import argparse
import compileall
import os
import platform
import tempfile
import warnings
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

import clonoshare as cs
from benchmarks.measuring import Settings

USUAL = [
    *("startup", "first_run", "tiles", "series", "vegan", "cohort", "nights", "workers"),
    *("confidence", "downsampling", "tiny_samples", "paired", "cluster"),
]
LONG = ["many_samples", "cluster_check", "scaling", "coverage"]


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(USUAL + LONG))
    parser.add_argument("--repeats", type=int, default=3, help="runs behind each median")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the clones in a sample")
    parser.add_argument("--samples", type=int, help="in place of each benchmark's own number")
    parser.add_argument("--clones", type=int, help="in place of each benchmark's own number")
    parser.add_argument("--scratch", type=Path, help="keep simulated inputs here, for reuse")
    parser.add_argument("--release", type=Path, help="a checkout to compare with, where one can")
    options = parser.parse_args()
    if unknown := set(options.names) - {*USUAL, *LONG}:
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}")

    compileall.compile_dir(cs.__path__[0], quiet=2)  # as an install does
    warnings.filterwarnings("ignore", category=cs.ClonoshareWarning)
    warnings.filterwarnings("ignore", "Sending large graph")
    print(
        f"clonoshare {cs.__version__}, Python {platform.python_version()}, {os.cpu_count()} cores"
    )
    with tempfile.TemporaryDirectory(prefix="clonoshare-bench-") as temporary:
        scratch = (options.scratch or Path(temporary)).absolute()
        scratch.mkdir(parents=True, exist_ok=True)
        sizes = options.scale, options.samples, options.clones
        settings = Settings(scratch, options.repeats, *sizes, options.release)
        for name in options.names or USUAL:
            module = import_module(f"benchmarks.{name}")
            print(f"\n{name}: {module.__doc__.splitlines()[0]}", flush=True)
            # Starting workers leaves an allocator setting here that would slow every later child.
            with patch.dict(os.environ):
                module.run(settings)


if __name__ == "__main__":
    main()
