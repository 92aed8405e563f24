import pytest

import clonoshare as cs


@pytest.fixture(scope="session")
def real_cohort(shared, tmp_path_factory):
    """Opens a real cohort by name. Each is ingested once, and must only be read."""
    stores = {}

    def open_real(name, key="aa"):
        if name not in stores:
            stores[name] = tmp_path_factory.mktemp(name) / "store"
            cs.ingest(shared / "data/cohorts" / name / "metadata.tsv", stores[name], key)
        return cs.open_cohort(stores[name], key)

    return open_real


@pytest.fixture
def aging_lite(real_cohort):
    return real_cohort("aging_lite")
