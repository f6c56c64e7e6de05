import pytest
from hypothesis import settings

from .real_data import DATA, stripe82

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=25
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public light curves."""
    if not DATA.is_dir():
        pytest.skip("no public light curves: set TEMPLATEPERIODOGRAM_DATA to their folder")
    return DATA


@pytest.fixture(scope="session")
def stars(data):
    return stripe82()
