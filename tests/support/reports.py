"""Small cohorts as files, and ways to read the reports made from them."""

import csv
import html
import json
import re
import warnings

import pandas as pd

import clonoshare as cs

LETTERS = "ADEGHIKLMN"


def junction(clone):
    return "CAS" + "".join(LETTERS[int(digit)] for digit in str(clone)) + "F"


def write_cohort(folder, samples, **sheet):
    """``samples`` maps a name to {clone number: count}; ``sheet`` gives further columns."""
    folder.mkdir(exist_ok=True)
    files = [f"file{number}.tsv" for number in range(len(samples))]
    for file, counts in zip(files, samples.values(), strict=True):
        rows = [f"{junction(clone)}\tTRBV9\tTRBJ2-1\t{n}\n" for clone, n in counts.items()]
        (folder / file).write_text("junction_aa\tv_call\tj_call\tumi_count\n" + "".join(rows))
    with (folder / "sheet.csv").open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)
        writer.writerow(["file", "sample_id", *sheet])
        writer.writerows(zip(files, samples, *sheet.values(), strict=True))
    return folder / "sheet.csv"


def quiet_report(source, directory, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cs.ClonoshareWarning)
        return cs.write_report(source, directory, **options)


def table(report, name):
    return pd.read_parquet(report.path.parent / "tables" / f"{name}.parquet")


def settings(report):
    return json.loads((report.path.parent / "tables" / "settings.json").read_text())


def text(report):
    """What a reader sees of a report or of some of its HTML, with single spaces."""
    page = report if isinstance(report, str) else report.path.read_text(encoding="utf-8")
    page = re.sub(r"<(script|style).*?</\1>", "", page, flags=re.DOTALL)
    page = re.sub(r"</?(a|b|bdi|code|span)\b[^>]*>", "", page)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}
