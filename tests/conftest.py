from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from support.object_storage import serving_s3

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of reference values and real data beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "reference").is_dir():
        pytest.skip("needs the reference values and real data in ../shared")
    return folder


@pytest.fixture
def client():
    """An active Dask client with two real worker processes, on loopback."""
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        Client(cluster) as active,
    ):
        yield active


@pytest.fixture
def s3(monkeypatch):
    """An S3 server on loopback with one empty bucket, and an environment that names only it."""
    with serving_s3(monkeypatch) as server:
        yield server
