import ast
import pickle
from pathlib import Path, PurePosixPath

import pytest

import clonoshare as cs
from clonoshare import filesystem
from clonoshare.filesystem import locate


def test_a_local_path_stays_a_path(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert locate("~/a.tsv") == locate("a.tsv", tmp_path) == tmp_path / "a.tsv"
    assert locate((tmp_path / "a b.tsv").as_uri()) == tmp_path / "a b.tsv"
    assert locate("C://data") == Path("C://data")


def test_a_url_has_the_names_that_a_path_would():
    url, path = locate("s3://lab/runs/a.tsv.gz/"), PurePosixPath("lab/runs/a.tsv.gz")
    for name in ("name", "stem", "suffix", "suffixes"):
        assert getattr(url, name) == getattr(path, name)
    assert list(map(str, url.parents)) == ["s3://lab/runs", "s3://lab"]
    assert str(locate("../b.tsv", url.parent)) == "s3://lab/b.tsv"
    assert str(url / "../../../../other") == "s3://lab/other"
    assert url.relative_to(locate("s3://lab")) == PurePosixPath("runs/a.tsv.gz")
    assert not filesystem.is_within(url, locate("s3://lab/run"))
    assert locate("s3://lab/S?.tsv").name == "S?.tsv"


@pytest.mark.parametrize(
    "url",
    [
        "https://me:hunter2@host/a.tsv",
        "https://me:hun/ter2@host/a.tsv",
        "https://me:hun@ter2@host/a.tsv",
        "https://host/a.tsv?X-Amz-Signature=hunter2&to=me@there",
        "https://host/a.tsv?hunter2",
    ],
)
def test_the_text_of_a_url_holds_no_credentials(url):
    path = pickle.loads(pickle.dumps(locate(url)))
    assert (str(path), path.name) == ("https://host/a.tsv", "a.tsv")
    assert "ter2" not in repr(path)
    assert filesystem.without_credentials(f"See {url} here") == "See https://host/a.tsv here"


def test_files_told_apart_only_by_their_queries_are_two():
    assert locate("https://host/get?id=1") != locate("https://host/get?id=2")


@pytest.mark.parametrize("given", [Path("s3://lab/store"), "simplecache::s3://lab/store"])
def test_a_mangled_url_is_not_taken_for_a_folder(given):
    with pytest.raises(cs.ClonoshareError, match="not a plain URL"):
        locate(given)


def test_short_names_start_at_the_common_folder():
    files = [locate(f"s3://lab/{name}") for name in ("run1/a.tsv", "run10/a.tsv")]
    assert list(filesystem.short_names(files).values()) == ["run1/a.tsv", "run10/a.tsv"]
    mixed = filesystem.short_names([files[0], Path("/data/b.tsv")])
    assert list(mixed.values()) == ["s3://lab/run1/a.tsv", "/data/b.tsv"]


def careful_steps(source):
    """Lines that flush, lock, link or rename a file, or reach for a storage library."""
    libraries = {"boto3", "botocore", "fcntl", "fsspec", "msvcrt", "s3fs"}
    functions = {"os.fsync", "os.link", "os.symlink", "os.rename", "os.replace", "shutil.move"}
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = {prefix + alias.name for alias in node.names}
            if names & functions or {name.partition(".")[0] for name in names} & libraries:
                yield node.lineno
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
            # Text's replace takes two arguments, and tables are given a dictionary or keywords.
            moves = node.func.attr in ("replace", "rename") and len(node.args) == 1
            moves = moves and not node.keywords and is_like_a_path(node.args[0])
            links = node.func.attr in ("symlink_to", "hardlink_to")
            if moves or links or ast.unparse(node.func) in functions:
                yield node.lineno


def is_like_a_path(node):
    words = ("path", "file", "folder", "director", "target", " / ")
    return not isinstance(node, ast.Constant | ast.Dict | ast.DictComp) and any(
        word in ast.unparse(node).lower() for word in words
    )


def test_only_the_filesystem_package_flushes_locks_or_renames():
    example = "import fcntl\nos.fsync(3)\ndraft.replace(path)\ntext.replace(path, '')"
    assert list(careful_steps(example)) == [1, 2, 3]
    package = Path(cs.__file__).parent
    found = [
        f"{file.relative_to(package)}:{line}"
        for file in package.rglob("*.py")
        if file.parent.name != "filesystem"
        for line in careful_steps(file.read_text(encoding="utf-8"))
    ]
    assert found == []
