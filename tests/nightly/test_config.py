import re
from pathlib import Path

import pytest
from support.commands import clonoshare

from clonoshare import ClonoshareError
from clonoshare.nightly.config import load_config

LEAST = 'source = "sheet.csv"\nstore = "store"\noutput = "reports"\n'


def test_paths_are_relative_to_the_config_and_depths_may_have_exponents(tmp_path):
    path = tmp_path / "night.toml"
    path.write_text(LEAST + 'depth = 1e5\n[cluster]\ntls_key = "k.pem"', encoding="utf-8-sig")
    config = load_config(path)
    assert (config.source, config.store) == (tmp_path / "sheet.csv", tmp_path / "store")
    assert config.cluster == {"tls_key": tmp_path / "k.pem"}
    assert repr(config.depth) == "100000"


def test_a_tilde_before_no_users_name_is_part_of_the_path(tmp_path):
    (tmp_path / "night.toml").write_text(LEAST.replace("sheet.csv", "~$sheet.xlsx"))
    assert load_config(tmp_path / "night.toml").source == tmp_path / "~$sheet.xlsx"


def test_the_example_is_valid_with_every_setting_switched_on(tmp_path):
    example = (Path(__file__).parents[2] / "cluster/nightly/nightly.toml").read_text()
    (tmp_path / "all.toml").write_text(re.sub(r"^# (?=\w+ = |\[)", "", example, flags=re.M))
    config = load_config(tmp_path / "all.toml")
    assert (config.keep_reports, config.read["count"], config.cluster["wait"]) == (30, "umis", 300)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LEAST + "keep_report = 3", ["'keep_report'", "did you mean 'keep_reports'"]),
        (LEAST + "[read]\nzzz = 1", ["'zzz'", "encoding"]),
        (LEAST + "[mail]\nto = 'x'", ["'mail'"]),
        (LEAST + "scheduler = 'x'", ["'scheduler' belongs under [cluster]"]),
        (LEAST + "[read]\ndepth = 5", ["'depth' belongs at the top"]),
        (LEAST + "read = 'airr'", ["[read]"]),
        (LEAST + "keep_reports = 0", ["keep_reports is 0"]),
        (LEAST + "keep_reports = true", ["keep_reports is True"]),
        (LEAST + "keep_going = 'false'", ["true or false"]),
        (LEAST + "depth = 2.5\nlevel = nan", ["depth is 2.5", "level is nan"]),
        ('source = []\nstore = ""', ["source is []", "store is ''", "Add output"]),
        (LEAST.replace('"store"', '"reports/store"'), ["neither inside the other"]),
        (LEAST + "depth = ", ["not a TOML file"]),
    ],
)
def test_what_is_not_understood_is_an_error_before_any_work(tmp_path, text, words):
    path = tmp_path / "night.toml"
    path.write_text(text)
    message = clonoshare("nightly", path).error()
    for word in [str(path), *words]:
        assert word in message
    assert list(tmp_path.iterdir()) == [path]


def test_a_missing_config_is_named(tmp_path):
    assert "gone.toml" in clonoshare("nightly", tmp_path / "gone.toml").error()


def test_the_keys_that_describe_the_study_reach_the_report(tmp_path, monkeypatch):
    def stop(*_, **options):
        raise ClonoshareError(str([options[name] for name in study]))

    study = {"donor": '"mouse"', "time": '"day"', "paired": "true", "remove_leaks": "true"}
    monkeypatch.setattr("clonoshare.nightly.night.write_report", stop)
    path = tmp_path / "night.toml"
    path.write_text(LEAST + "".join(f"{name} = {value}\n" for name, value in study.items()))
    assert "['mouse', 'day', True, True]" in clonoshare("nightly", path).error()
