"""Run the real command, and make small cohorts to run it on."""

import csv
import io
import json
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

from clonoshare.cli import run

PROGRAM = [sys.executable, "-m", "clonoshare"]

#: Small enough to work out by hand. CASSAF is in all three samples; CASSCF and CASSDF are in two.
COUNTS = {
    "a": {"CASSAF": 4, "CASSCF": 3, "CASSDF": 2, "CASSEF": 1},
    "b": {"CASSAF": 1, "CASSCF": 2, "CASSGF": 5},
    "c": {"CASSAF": 2, "CASSDF": 2, "CASSHF": 1, "CASSIF": 1},
}


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    def json(self):
        def refuse(token):
            raise AssertionError(f"{token} is not JSON")

        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=refuse)

    def csv(self):
        assert self.code == 0, self.err
        return list(csv.DictReader(io.StringIO(self.out, newline="")))

    def error(self, code=2):
        """The one paragraph of a command that failed as it should."""
        assert self.code == code, self.err
        assert "Traceback" not in self.err
        *before, last = self.err.splitlines()
        assert last.startswith("Error: "), self.err
        assert not any(line.startswith("Error: ") for line in before)
        return last


def clonoshare(*arguments):
    """In this process, which saves importing the stack again."""
    out, err = io.TextIOWrapper(io.BytesIO(), encoding="utf-8"), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        code = run([str(argument) for argument in arguments])
    out.flush()
    return Outcome(code, out.buffer.getvalue().decode(), err.getvalue())


def start(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.Popen([*PROGRAM, *map(str, arguments)], text=True, **options)


def finish(process):
    try:
        out, err = process.communicate(timeout=240)
    finally:
        process.kill()
    return Outcome(process.returncode, out or "", err or "")


def write_sample(path, counts):
    rows = [f"{junction}\tTRBV9\tTRBJ1-1\tT\t{count}\n" for junction, count in counts.items()]
    path.write_text("junction_aa\tv_call\tj_call\tproductive\tduplicate_count\n" + "".join(rows))
    return path


def write_cohort(folder, samples=COUNTS, **columns):
    """Write a file for each sample, and return the sheet. Keywords are its further columns."""
    folder.mkdir(exist_ok=True)
    with (folder / "sheet.csv").open("w", newline="", encoding="utf-8") as sheet:
        writer = csv.writer(sheet)
        writer.writerow(["file", "sample_id", *columns])
        for i, (sample, counts) in enumerate(samples.items()):
            name = f"{sample if sample.isalnum() else i}.tsv"
            write_sample(folder / name, counts)
            writer.writerow([name, sample, *(values[i] for values in columns.values())])
    return folder / "sheet.csv"


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder): path.read_bytes() for path in files}
