"""Run one clonoshare command on Dask workers that are SLURM jobs, and then cancel the jobs.

    python run.py --jobs 10 --queue normal -- report samples.tsv -o report

The scheduler runs in this process. All connections use TLS, with a key made for this run.
A job that ends early, as at its time limit, is replaced.
Anything else that dask-jobqueue can set goes under `jobqueue.slurm` in Dask's configuration.
"""

import argparse
import math
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

from dask_jobqueue import SLURMCluster
from distributed import Security

# A job whose workers have all been gone for this long has ended. A restart takes less.
ENDED_AFTER_SECONDS = 20
# How long the command gets to obey a signal that has probably reached it directly.
GRACE_SECONDS = 5


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--jobs", type=int, default=4, help="number of worker jobs (%(default)s)")
    add("--cores", type=int, default=8, help="cores of each job (%(default)s)")
    add("--memory", default="16GiB", help="memory of each job (%(default)s)")
    add("--walltime", default="02:00:00", help="time limit of each job (%(default)s)")
    add("--queue", help="partition")
    add("--account", help="account to charge")
    add("--interface", help="network interface that all nodes share, such as ib0")
    add("--wait", type=int, default=3600, help="seconds to wait when no job runs (%(default)s)")
    add(
        "--logs",
        type=Path,
        default="slurm-logs",
        help="folder that every node can see, for the jobs' logs and key (%(default)s)",
    )
    add("command", nargs="+", help="the arguments of clonoshare, after --")
    arguments = parser.parse_args()
    arguments.logs = arguments.logs.resolve()
    # dask-jobqueue writes paths into job scripts unquoted.
    if any(character.isspace() for character in str(arguments.logs)):
        parser.error(f"{arguments.logs} has a space in it. Name another folder with --logs.")
    return arguments


def client_environment(security: Security) -> dict[str, str]:
    """Hand over the key in the environment: a command line is visible to other users."""
    tls = security.get_tls_config_for_role("client")
    return os.environ | {
        "DASK_DISTRIBUTED__COMM__TLS__CA_FILE": tls["ca_file"],
        "DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT": tls["cert"],
        "DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY": tls["key"],
    }


def replace_ended_jobs(cluster: SLURMCluster, jobs: int, command: subprocess.Popen) -> None:
    """Until the command ends. A job that never worked is left, or it would fail again and again."""
    last_seen: dict[str, float] = {}
    while command.poll() is None:
        time.sleep(0.5)
        names = [worker["name"] for worker in list(cluster.scheduler_info["workers"].values())]
        for job in list(cluster.worker_spec):
            if any(name == job or name.startswith(f"{job}-") for name in names):
                last_seen[job] = time.monotonic()
            elif time.monotonic() - last_seen.get(job, math.inf) > ENDED_AFTER_SECONDS:
                print(f"The job of {job} has ended. Submitting another.", file=sys.stderr)
                del cluster.worker_spec[job], last_seen[job]
                cluster.scale(jobs=len(cluster.worker_spec))
        # A new job takes the name of the old one, so that must be closed first.
        if len(cluster.worker_spec) < jobs and set(cluster.workers) <= set(cluster.worker_spec):
            cluster.scale(jobs=jobs)


def pass_signals_to(command: subprocess.Popen) -> None:
    """The command tidies up after one signal, but a second ends it at once.

    A terminal sends Ctrl-C to it as well as to us, and SLURM does the same with SIGTERM.
    """

    def pass_on(number: int, _: object) -> None:
        reached_it = number == signal.SIGINT or "SLURM_JOB_ID" in os.environ
        timer = threading.Timer(GRACE_SECONDS if reached_it else 0, command.send_signal, [number])
        timer.daemon = True
        timer.start()

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, pass_on)


def main() -> int:
    arguments = parse_arguments()
    arguments.logs.mkdir(parents=True, exist_ok=True)
    # SLURM ends a job with SIGTERM. Leave by an exception, so that the workers are cancelled.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    security = Security.temporary()
    with SLURMCluster(
        job_name="clonoshare-worker",
        cores=arguments.cores,
        memory=arguments.memory,
        walltime=arguments.walltime,
        queue=arguments.queue,
        account=arguments.account,
        interface=arguments.interface,
        security=security,
        shared_temp_directory=str(arguments.logs),
        log_directory=str(arguments.logs),
        # Dask's status pages have no password, so they stay on loopback.
        scheduler_options={"dashboard_address": "127.0.0.1:0"},
        worker_extra_args=["--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    ) as cluster:
        cluster.scale(jobs=arguments.jobs)
        command = [sys.executable, "-m", "clonoshare", *arguments.command]
        command += ["--scheduler", cluster.scheduler_address, "--wait", str(arguments.wait)]
        with subprocess.Popen(command, env=client_environment(security)) as running:
            pass_signals_to(running)
            replace_ended_jobs(cluster, arguments.jobs, running)
        # As a shell reports a death by a signal.
        return running.returncode if running.returncode >= 0 else 128 - running.returncode


if __name__ == "__main__":
    sys.exit(main())
