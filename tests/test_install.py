"""The package works as users get it, away from the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[1]
SOURCE = CHECKOUT / "src"


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def simulate_and_report(program, folder, **options):
    run(*program, "simulate", "-o", "cohort", "--samples=3", "--clones=200", cwd=folder, **options)
    run(*program, "report", "cohort/samples.tsv", "-o", "report", cwd=folder, **options)
    assert "S0003" in (folder / "report/index.html").read_text()


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", folder, CHECKOUT)
    (built,) = folder.glob("*.whl")
    return built


def test_the_wheel_holds_the_whole_package_and_runs_by_itself(wheel, tmp_path):
    site = tmp_path / "site"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    files = (path for path in SOURCE.rglob("*") if path.is_file())
    names = {path.relative_to(SOURCE).as_posix() for path in files}
    assert packed == {name for name in names if "__pycache__" not in name and "/." not in name}
    assert {"clonoshare/__init__.pyi", "clonoshare/py.typed"} <= packed

    # This saves compiling every kernel again.
    if (cache := SOURCE / "clonoshare/kernels/__pycache__").exists():
        drafts = shutil.ignore_patterns("*.draft", "*.pyc*")
        shutil.copytree(cache, site / cache.relative_to(SOURCE), ignore=drafts)

    environment = {**os.environ, "PYTHONPATH": str(site)}
    where = "import clonoshare; print(clonoshare.__file__)"
    assert run(sys.executable, "-c", where, cwd=tmp_path, env=environment).startswith(str(site))
    simulate_and_report([sys.executable, "-m", "clonoshare"], tmp_path, env=environment)


@pytest.mark.skipif(
    not os.environ.get("CLONOSHARE_FRESH_INSTALL"), reason="make check-install runs this"
)
@pytest.mark.parametrize("extras", ["", "[s3,singlecell]"])
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_it_installs_into_a_fresh_environment(origin, extras, wheel, tmp_path):
    programs = tmp_path / "environment/bin"
    # Older versions of pip refuse a URL that names no host.
    repository = CHECKOUT.as_uri().replace("file://", "git+file://localhost")
    address = wheel.as_uri() if origin == "wheel" else repository
    run(sys.executable, "-m", "venv", programs.parent)
    run(programs / "pip", "install", f"clonoshare{extras} @ {address}")
    simulate_and_report([programs / "clonoshare"], tmp_path)
    optional = subprocess.run([programs / "python", "-c", "import anndata, boto3"])
    assert (optional.returncode == 0) == bool(extras)
