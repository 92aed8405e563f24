import shutil

from support.commands import clonoshare, write_cohort

import clonoshare as cs
from clonoshare import filesystem


def test_an_archive_a_report_and_its_tables_may_all_be_in_s3(s3, tmp_path):
    archive = shutil.make_archive(tmp_path / "files", "zip", write_cohort(tmp_path / "in").parent)
    filesystem.copy_file(filesystem.locate(archive), s3.bucket / "files.zip")
    out = s3.bucket / "out"
    (out / "tables/desktop.ini").write_text("")

    outcome = clonoshare("report", f"{s3.url}/files.zip", "-o", out)

    assert (outcome.code, outcome.out) == (0, f"{out}/index.html\n"), outcome.err
    assert [path.name for path in out.iterdir()] == ["index.html", "store", "tables"]
    (upload,) = (r for r in s3.requests if (r.method, r.key) == ("PUT", "out/index.html"))
    assert upload.environ["CONTENT_TYPE"] == "text/html"
    page = (out / "index.html").read_bytes()
    (out / "index.html").unlink()
    assert cs.render_report(str(out)).read_bytes() == page

    table = s3.bucket / "public.csv"
    assert clonoshare("stats", out / "store", "public_clones", "-o", table).code == 0
    junctions = [line.partition(",")[0] for line in table.read_text().splitlines()[1:]]
    assert sorted(junctions) == ["CASSAF", "CASSCF", "CASSDF"]


def test_a_cohort_is_simulated_into_s3(s3, tmp_path):
    for folder in (f"{s3.url}/cohort", tmp_path):
        assert clonoshare("simulate", "-o", folder, "--samples=1", "--clones=50").code == 0
    assert s3.contents("cohort") == {path.name: path.read_bytes() for path in tmp_path.iterdir()}
