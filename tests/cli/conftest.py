import pytest
from support.commands import clonoshare, write_cohort


@pytest.fixture(scope="session")
def store(tmp_path_factory):
    """The three small samples, of which a and b come from one donor. For reading only."""
    folder = tmp_path_factory.mktemp("cli")
    sheet = write_cohort(folder, donor=["x", "x", "y"], cells=["10", "1", "6e0"])
    assert clonoshare("ingest", sheet, "--store", folder / "store").code == 0
    return folder / "store"
