"""A first nightly run, and the nights after one sample is added and after no change."""

import shutil
from functools import partial

import clonoshare as cs
from benchmarks.inputs import simulated_sheet
from benchmarks.measuring import CLONOSHARE, in_turns, process, show


def run(settings):
    sheet = simulated_sheet(settings.scratch, *settings.size())
    folder = settings.scratch / "nightly"
    header, *rows = sheet.read_text().splitlines(keepends=True)

    def night(samples, parsed):
        (folder / "sheet.tsv").write_text(
            header + "".join(f"{sheet.parent}/{row}" for row in rows[:samples])
        )
        cost = process(CLONOSHARE, "nightly", folder / "nightly.toml")
        assert len(cs.inspect(folder / "store").changes["parsed"]) == parsed
        return cost

    def first():
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        (folder / "nightly.toml").write_text(
            'source = "sheet.tsv"\nstore = "store"\noutput = "reports"\ngroup = "group"\n'
        )
        return night(len(rows) - 1, parsed=len(rows) - 1)

    process(CLONOSHARE, "warm")
    costs = in_turns(
        settings.repeats,
        first=first,
        added=partial(night, len(rows), parsed=1),
        unchanged=partial(night, len(rows), parsed=0),
    )
    show("first night", costs["first"])
    show("night after one sample is added (one file parsed)", costs["added"])
    show("night after no change (none parsed)", costs["unchanged"])
    show("added over first", f"{costs['added'].seconds / costs['first'].seconds:.2f}")
    shutil.rmtree(folder)
