"""Run some benchmarks, or all but the longest, and print their figures."""

import argparse
import compileall
import os
import platform
import tempfile
import warnings
from importlib import import_module
from pathlib import Path

import clonoshare as cs
from benchmarks.measuring import Settings

USUAL = ["startup", "tiles", "series", "vegan", "cohort", "downsampling", "cluster"]
LONG = ["scaling"]


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(USUAL + LONG))
    parser.add_argument("--repeats", type=int, default=3, help="runs behind each median")
    parser.add_argument("--samples", type=int, default=120)
    parser.add_argument("--clones", type=int, default=200_000)
    parser.add_argument("--scratch", type=Path, help="keep the simulated cohort here, for reuse")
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
        settings = Settings(scratch, options.repeats, options.samples, options.clones)
        for name in options.names or USUAL:
            module = import_module(f"benchmarks.{name}")
            print(f"\n{name}: {module.__doc__.splitlines()[0]}", flush=True)
            module.run(settings)


if __name__ == "__main__":
    main()
