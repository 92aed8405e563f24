"""The manifests cannot be applied here, but what they say to our own program can be checked."""

from pathlib import Path

import yaml
from dask.utils import parse_bytes

import clonoshare as cs
from clonoshare.nightly.config import load_config

FOLDER = Path(__file__).parents[2] / "cluster/kubernetes"


def mounted(pod, path):
    mounts = pod["containers"][0]["volumeMounts"]
    return any(Path(path).is_relative_to(mount["mountPath"]) for mount in mounts)


def test_the_nightly_job_and_the_cluster_fit_together(tmp_path):
    cluster = yaml.safe_load((FOLDER / "cluster.yaml").read_text())
    settings, schedule = yaml.safe_load_all((FOLDER / "nightly.yaml").read_text())
    (tmp_path / "nightly.toml").write_text(settings["data"]["nightly.toml"])
    config = load_config(tmp_path / "nightly.toml")
    job = schedule["spec"]["jobTemplate"]["spec"]["template"]["spec"]
    scheduler, worker = (cluster["spec"][role]["spec"] for role in ("scheduler", "worker"))

    address = f"tls://{cluster['metadata']['name']}-scheduler:8786"
    assert config.cluster["scheduler"] == address
    assert {"name": "DASK_SCHEDULER_ADDRESS", "value": address} in worker["containers"][0]["env"]
    for path in (config.source, config.store, config.output):
        assert path.protocol == "s3"
    assert job["containers"][0]["envFrom"] == worker["containers"][0]["envFrom"]
    for pod in (job, scheduler, worker):
        assert not any("persistentVolumeClaim" in volume for volume in pod["volumes"])
    assert all(mounted(job, config.cluster[f"tls_{name}"]) for name in ("ca_file", "cert", "key"))
    (image,) = {pod["containers"][0]["image"] for pod in (job, scheduler, worker)}
    assert image.endswith(f":{cs.__version__}")


def test_a_worker_knows_its_pods_memory_and_has_scratch_of_its_own():
    pod = yaml.safe_load((FOLDER / "cluster.yaml").read_text())["spec"]["worker"]["spec"]
    (container,) = pod["containers"]
    options = dict(argument.split("=") for argument in container["args"] if "=" in argument)
    allowed = parse_bytes(container["resources"]["limits"]["memory"])
    assert 0.75 * allowed <= parse_bytes(options["--memory-limit"]) < allowed
    assert mounted(pod, options["--local-directory"])
