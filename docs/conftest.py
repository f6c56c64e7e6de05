import shutil
from pathlib import Path

import pytest

from templateperiodogram.conftest import _scratch_folder  # noqa: F401


@pytest.fixture(autouse=True)
def _example_star(tmp_path):
    """Put the example where a reader in a copy of the repository finds it."""
    (tmp_path / "docs").mkdir()
    shutil.copy(Path(__file__).with_name("star.csv"), tmp_path / "docs")
