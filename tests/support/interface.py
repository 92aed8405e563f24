"""Everything that a user's program can name, as plain data.

To record a release, with its code on the path:  python tests/support/interface.py > FILE.json
"""

import dataclasses
import inspect
import json
import sys
import tempfile
import warnings
from pathlib import Path

import pandas as pd

import clonoshare as cs
from clonoshare.cli.app import clonoshare as program
from clonoshare.cli.catalogue import STATISTICS
from clonoshare.nightly.config import _KEYS


def arguments(function):
    """A call may rely on an argument's name, its position, and its default."""
    described = []
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is parameter.VAR_KEYWORD:
            continue
        described.append(parameter.name)
        if parameter.kind is not parameter.KEYWORD_ONLY:
            described.append(f"{parameter.name} at {position}")
        if parameter.default is not parameter.empty:
            described.append(f"{parameter.name}={parameter.default!r}")
    return described


def functions():
    public = {name: getattr(cs, name) for name in cs.__all__}
    public |= {f"plot.{name}": getattr(cs.plot, name) for name in cs.plot.__all__}
    public |= {f"Cohort.{name}": getattr(cs.Cohort, name) for name in ("select", "pool")}
    return {name: each for name, each in public.items() if inspect.isfunction(each)}


def required_arguments():
    return {
        name: [
            parameter.name
            for parameter in inspect.signature(function).parameters.values()
            if parameter.default is parameter.empty
            and parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
        ]
        for name, function in functions().items()
    }


def config_keys():
    tables = {name: keys for name, keys in _KEYS.items() if isinstance(keys, dict)}
    return [*_KEYS, *(f"{name}.{key}" for name, keys in tables.items() for key in keys)]


def contents(result):
    if isinstance(result, cs.Cohort):
        return [*result.samples.columns, *(f"attrs.{name}" for name in result.attrs)]
    if not hasattr(result, "attrs"):
        return [type(result).__name__]
    if isinstance(result, pd.DataFrame):
        names = list(result.columns)
    else:
        names = [f"{name}{array.dims}" for name, array in result.variables.items()]
    return [*names, *(f"attrs.{name}" for name in result.attrs)]


def results(store):
    cohort = cs.open_cohort(store)
    public = cs.public_clones(cohort, top=2)
    clones = public["junction_aa"].tolist()
    model = cs.from_probabilities([[0.5, 0.3, 0.2]])
    draws = pd.DataFrame({"junction_aa": [f"CA{x}F" for x in "ACDEGHIK" * 40], "pgen": 0.125})
    found = {
        name: getattr(cs, name)(cohort, 50)
        for name in (
            "richness", "group_richness", "overlap", "private", "pairwise_overlap",
            "sharing_spectrum", "accumulation", "public_clones",
        )
    } | {
        name: getattr(cs, name)(cohort)
        for name in (
            "rarefaction", "pairwise_indices", "diversity", "chao1", "clone_counts", "spectratype"
        )
    }  # fmt: skip
    found |= {
        "open_cohort": cohort,
        "distribution": cs.distribution(cohort, "overlap", 50),
        "required_depth": cs.required_depth(cohort, "richness", 5),
        "sharing_law": cs.sharing_law(cohort, clones, 50),
        "joint_presence": cs.joint_presence(cohort, clones, 50),
        "compare_groups": cs.compare_groups(cohort, "group", 50),
        "associated_clones": cs.associated_clones(cohort, "group"),
        "check_samples": cs.check_samples(cs.open_cohort(store, "nt")),
        "approximate_richness": cs.approximate_richness(1.5, 1000, 100),
        "approximate_overlap": cs.approximate_overlap(0.5, 1000, 100, samples=2),
        "predict_from_draws": cs.predict_from_draws(draws, "overlap", 5, samples=2),
        "posterior_richness": cs.posterior_richness(cs.from_counts([[2, 1, 0]]), model, 10),
        "information_loss": cs.information_loss(model, cs.coarse_grain(model, bins=2)),
        "discretisation_loss": cs.discretisation_loss(lambda x: 2 * x, 4),
    }
    info = cs.inspect(store)
    found |= {f"inspect.{name}": getattr(info, name) for name in ("samples", "loci")}
    return {name: contents(result) for name, result in found.items()}


def report_tables(report):
    tables = report / "tables"
    found = {
        path.name: path.read_text(encoding="utf-8").partition("\n")[0].split("\t")
        for path in sorted(tables.glob("*.tsv"))
    }
    found["files"] = sorted(path.name for path in tables.iterdir())
    found["summary rows"] = pd.read_parquet(tables / "summary.parquet")["measure"].tolist()
    found["settings.json"] = list(json.loads((tables / "settings.json").read_text()))
    return found


def describe(folder):
    """Lists of names, by kind and then by whom they belong to."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cs.ClonoshareWarning)
        sheet = cs.simulate(folder / "files", samples=8, clones=300)
        report = cs.write_report(sheet, folder / "report", group="group").path.parent
        cs.write_report(report / "store", report, group="group", previous=report)
        returned = results(report / "store")
    return {
        "names": {"clonoshare": list(cs.__all__), "plot": list(cs.plot.__all__)},
        "arguments": {name: arguments(function) for name, function in functions().items()},
        "fields": {
            kind.__name__: [field.name for field in dataclasses.fields(kind)]
            for kind in (cs.Report, cs.StoreInfo)
        },
        "flags": {
            name: [
                flag for option in command.params for flag in option.opts + option.secondary_opts
            ]
            for name, command in program.commands.items()
        },
        "stats": {name: list(statistic.takes) for name, statistic in STATISTICS.items()},
        "config": {"nightly": config_keys()},
        "results": returned,
        "report": report_tables(report),
        "required": required_arguments(),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        json.dump(describe(Path(scratch)), sys.stdout, indent=1)
