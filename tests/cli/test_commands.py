import shutil

import pytest
from support.commands import COUNTS, clonoshare, contents, write_cohort, write_sample

import clonoshare as cs


def test_simulate_then_report_prints_the_paths_to_use_next(tmp_path):
    simulated = clonoshare("simulate", "-o", tmp_path / "cohort", "--samples=4", "--clones=3e2")
    sheet = simulated.out.strip()
    outcome = clonoshare("report", sheet, "-o", tmp_path / "out", "--group=group", "--depth=1e2")
    assert (outcome.code, outcome.out) == (0, f"{tmp_path / 'out/index.html'}\n")
    assert "S0004" in (tmp_path / "out/index.html").read_text()


def test_the_seed_alone_decides_a_simulation(tmp_path):
    def simulate(name, *options):
        clonoshare("simulate", "-o", tmp_path / name, "--samples=2", "--clones=50", *options)
        return contents(tmp_path / name)

    first = simulate("first", "--seed=1")
    assert first == simulate("again", "--seed=1", "--threads=1")
    assert first != simulate("other", "--seed=2")


def test_ingest_takes_several_files(tmp_path):
    files = [write_sample(tmp_path / f"{name}.tsv", COUNTS[name]) for name in "ba"]
    outcome = clonoshare("ingest", *files, "--store", tmp_path / "store")
    assert [line.split() for line in outcome.out.splitlines()] == [
        ["sample_id", "total", "clones"],
        ["b", "8", "3"],
        ["a", "10", "4"],
    ]


def test_reader_options_reach_the_readers(tmp_path):
    table = tmp_path / "odd.csv"
    table.write_bytes("séquence,who,n,m\nCASSF,é,1,7\nCATTF,z,2,8\n".encode("mac_roman"))
    options = "--columns junction_aa=séquence --count m --encoding mac_roman --sample-column who"
    outcome = clonoshare(
        "ingest", table, "--store", tmp_path / "store", *options.split(), "--assume-locus=TRA"
    )
    assert outcome.code == 0, outcome.err
    cohort = cs.open_cohort(tmp_path / "store", locus="TRA")
    assert cohort.samples["total"].to_dict() == {"é": 7, "z": 8}


@pytest.mark.parametrize("command", ["ingest", "report"])
def test_keep_going_names_what_it_skipped_and_exits_with_3(tmp_path, command):
    sheet = write_cohort(tmp_path, {**COUNTS, "broken": {"CASSF": -1}})
    output = ["-o", tmp_path / "out"] if command == "report" else []
    outcome = clonoshare(command, sheet, "--store", tmp_path / "store", "--keep-going", *output)
    assert outcome.code == 3
    assert any(
        line.startswith("Warning: ") and "broken" in line for line in outcome.err.split("\n")
    )
    assert "\nSkipped\n  broken: " in clonoshare("inspect", tmp_path / "store").out


def test_inspect_accounts_for_every_row(tmp_path):
    sample = write_sample(tmp_path / "a.tsv", {"CASSF": 2, "cassf": 1, "CAS*F": 4, "CATTF": 1})
    clonoshare("ingest", sample, "--store", tmp_path / "store")
    (row,) = clonoshare("inspect", tmp_path / "store", "--format=json").json()["rows"]
    assert [row[f"rows_{fate}"] for fate in ("read", "kept", "merged", "dropped")] == [4, 2, 1, 1]
    (reason,) = [name.removeprefix("dropped: ") for name in row if name.startswith("dropped: ")]
    assert f"a: 1 {reason}" in clonoshare("inspect", tmp_path / "store").out
    (text,) = clonoshare("inspect", tmp_path / "store", "--format=csv").csv()
    assert (text["sample_id"], text["rows_read"]) == ("a", "4")


def test_verify_names_an_altered_file_and_exits_with_1(store, tmp_path):
    assert clonoshare("verify", store).code == 0
    copy = shutil.copytree(store, tmp_path / "store")
    victim = min((copy / "samples").iterdir())
    victim.write_bytes(victim.read_bytes()[:-1])
    outcome = clonoshare("verify", copy)
    assert "1 problem" in outcome.error(code=1)
    assert victim.name in outcome.out


def test_worker_processes_give_the_same_answer_as_threads(store, monkeypatch):
    monkeypatch.setattr("clonoshare.engine.series._SLIGHT", 0)  # or the workers would be spared
    command = ["stats", store, "private", "--depth=3", "--format=json"]
    assert clonoshare(*command, "--workers=1") == clonoshare(*command)
