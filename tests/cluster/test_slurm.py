"""The SLURM set-up, on a real single-node SLURM. `make check-slurm` runs it, as root."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from support.commands import clonoshare

import clonoshare as cs

CHECKOUT = Path(__file__).parents[2]

pytestmark = pytest.mark.skipif(
    not os.environ.get("CLONOSHARE_SLURM"), reason="make check-slurm runs this"
)


def test_a_job_that_reaches_its_walltime_is_replaced_and_sigterm_ends_everything(tmp_path):
    os.mkfifo(tmp_path / "night.toml")  # nobody writes to it, so the command waits
    run = [sys.executable, CHECKOUT / "cluster/slurm/run.py", "--jobs=1", "--cores=2"]
    run += ["--memory=2GiB", "--interface=lo", "--walltime=00:01:00", "--", "nightly", "night.toml"]
    script = """
        "$@" &
        until grep -qs 'Registered to' slurm-logs/*-2.err || ! kill -0 $!; do sleep 1; done
        kill $!
        wait $!
        echo $?
        squeue --noheader --states=timeout --format=%i
        squeue --noheader --states=pending,running
    """
    slurm = [CHECKOUT / "tests/cluster/single-node-slurm.sh", tmp_path / "slurm"]
    command = [*slurm, "sh", "-c", script, "sh", *run]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.stdout.split() == ["143", "1"], done.stderr
    assert "Told to stop" in done.stderr


def test_a_night_runs_as_a_job_whose_workers_are_jobs(tmp_path):
    sheet = cs.simulate(tmp_path / "files", samples=6, clones=500)
    config = tmp_path / "night.toml"
    config.write_text(f'source = "{sheet}"\nstore = "store"\noutput = "reports"')
    assert Path(sys.prefix).samefile(CHECKOUT / ".venv")
    slurm = [CHECKOUT / "tests/cluster/single-node-slurm.sh", tmp_path / "slurm"]
    then_list_jobs = ["sh", "-c", '"$@" && squeue --noheader --states=pending,running', "sh"]
    job = ["sbatch", "--wait", "--quiet", CHECKOUT / "cluster/slurm/nightly.sbatch"]
    options = [CHECKOUT, config, "--jobs=2", "--cores=1", "--memory=2GiB", "--interface=lo"]

    done = subprocess.run(
        [*slurm, *then_list_jobs, *job, *options],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=500,
    )

    logs = "".join(path.read_text() for path in tmp_path.glob("slurm-*.out"))
    assert (done.returncode, done.stdout) == (0, ""), done.stderr + logs
    assert (tmp_path / "reports/latest/index.html").exists()
    worker_logs = [path.read_text() for path in tmp_path.glob("slurm-logs/*.err")]
    assert any("Registered to:" in log and "tls://" in log for log in worker_logs)
    assert not list(tmp_path.glob("slurm-logs/.*")), "the key was left behind"
    cs.ingest(sheet, tmp_path / "local")
    question = ["private", "--depth=200", "--format=csv"]
    there, here = (clonoshare("stats", tmp_path / name, *question) for name in ("store", "local"))
    assert there.csv() == here.csv()
