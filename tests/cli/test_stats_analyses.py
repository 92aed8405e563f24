"""``stats`` passes each option of the analyses on to the function."""

import json

import pandas as pd
import pytest
from support.commands import clonoshare

import clonoshare as cs

pytestmark = pytest.mark.filterwarnings("ignore::clonoshare.ClonoshareWarning")


def sample(**counts):
    rows = {"junction_aa": [f"CAS{name}F" for name in counts], "duplicate_count": counts.values()}
    return pd.DataFrame(rows).assign(v_call="TRBV9")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Twelve samples, of which the last six carry CASWF."""
    tables = [
        sample(A=40 + 9 * n, C=1 + n % 4, **{"W" if n > 5 else "Y": 1 + n * n}).assign(
            sample_id=f"s{n}", group=str(n // 6), subject=f"d{n}"
        )
        for n in range(12)
    ]
    folder = tmp_path_factory.mktemp("study")
    for n, table in enumerate(tables):
        table.iloc[:, :3].to_csv(folder / f"{n}.tsv", sep="\t", index=False)
    sheet = pd.concat(tables).drop_duplicates("sample_id").iloc[:, 3:]
    sheet["file"], sheet["age"], sheet["twin"] = (
        [f"{n}.tsv" for n in range(12)],
        range(12),
        [*"abcdef"] * 2,
    )
    sheet.to_csv(folder / "sheet.tsv", sep="\t", index=False)
    cs.ingest(folder / "sheet.tsv", folder / "store")
    return folder / "store"


@pytest.mark.parametrize(
    ("command", "arguments"),
    [
        (
            "group_differences --group group --depth 20 --level 0.8 --permutations 99 --seed 3",
            {"column": "group", "depth": 20, "level": 0.8, "permutations": 99, "seed": 3},
        ),
        (
            "group_differences --group age --depth 9 --no-trend",
            {"column": "age", "depth": 9, "trend": False},
        ),
        (
            "associated_clones --group group --no-adjust --fdr 0.2 --top 1",
            {"column": "group", "adjust": False, "fdr": 0.2, "top": 1},
        ),
        (
            "clone_changes --before s0 --before s1 --after s9 --min-fold 1.5",
            {"before": ["s0", "s1"], "after": "s9", "min_fold": 1.5},
        ),
        (
            "turnover --before s0 --after s9 --equal-depth",
            {"before": "s0", "after": "s9", "depth": "equal"},
        ),
        (
            "turnover --before s0 --after s9 --depth 10",
            {"before": "s0", "after": "s9", "depth": 10},
        ),
    ],
)
def test_the_rows_are_the_functions(study, command, arguments):
    expected = getattr(cs, command.split()[0])(cs.open_cohort(study), **arguments)
    rows = clonoshare("stats", study, *command.split(), "--format=json").json()["rows"]
    assert len(rows) > 0
    for row, wanted in zip(rows, json.loads(expected.to_json(orient="records")), strict=True):
        assert row == pytest.approx(wanted, abs=1e-9)


def test_the_rate_the_burden_and_another_column_of_donors(study):
    def rows(command):
        return clonoshare("stats", study, *command.split(), "--format=csv").csv()

    rates = rows("sharing_rate --select s0,s6 --depth s0=42 --depth s6=134")
    assert [row["expected"][:8] for row in rates] == ["", "222222.2", "222222.2", ""]
    burden = rows("associated_clones --group group --burden")
    assert [row["carried"] for row in burden if row["associated_with"] == "1"] == [*"000000111111"]
    assert rows("group_differences --group group --depth 9 --donor twin")[0]["design"] == "paired"


@pytest.mark.parametrize(
    ("command", "problem"),
    [
        ("group_differences --group group", "needs --depth"),
        ("turnover --before s0", "needs --after"),
        ("richness --equal-depth", "is for turnover"),
        ("richness --burden", "is for associated_clones"),
        ("richness --paired", "single-cell"),
    ],
)
def test_options_that_do_not_fit_are_refused(study, command, problem):
    assert problem in clonoshare("stats", study, *command.split()).error()


def test_leaks_are_removed_even_if_their_source_is_not_selected(tmp_path):
    def table(clones, count):
        codons = [[("GCT", "GAT", "GAA", "GGT")[n >> 2 * i & 3] for i in range(6)] for n in clones]
        junctions = [f"TGT{''.join(middle)}TTT" for middle in codons]
        return pd.DataFrame({"junction": junctions, "duplicate_count": count, "v_call": "TRBV9"})

    source = pd.concat([table(range(8), 100), table(range(1000, 2000), 1)])
    cs.ingest({"a": source, "b": table(range(1000), 1)}, tmp_path)
    (warning,) = clonoshare("stats", tmp_path, "check_samples", "--key=nt", "--format=csv").csv()
    assert warning["check"] == "leak"
    outcome = clonoshare(
        "stats", tmp_path, "richness", "--select=b", "--remove-leaks", "--format=csv"
    )
    assert float(outcome.csv()[0]["expected"]) == 992
    assert "Left out 8 traces that leaked from 1 sample." in outcome.err


@pytest.mark.parametrize("top", [[], ["--top=1"]])
def test_separators_in_sample_names_are_escaped_by_every_route(tmp_path, top):
    cs.ingest({"a;b": sample(A=1), "c\\": sample(A=2)}, tmp_path / "store")
    command = ["stats", tmp_path / "store", "public_clones", *top]
    assert clonoshare(*command, "-o", tmp_path / "list.tsv").code == 0
    carriers = r"a\;b;c\\"
    assert pd.read_csv(tmp_path / "list.tsv", sep="\t")["carriers"].item() == carriers
    assert clonoshare(*command, "--format=csv").csv()[0]["carriers"] == carriers
    assert carriers in clonoshare(*command).out
