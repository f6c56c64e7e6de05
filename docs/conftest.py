import runpy
import shutil
from pathlib import Path

import pytest

from templateperiodogram.conftest import _scratch_folder  # noqa: F401


@pytest.fixture(autouse=True)
def _example_star(tmp_path):
    """Put the example where a reader in a copy of the repository finds it."""
    (tmp_path / "docs").mkdir()
    shutil.copy(Path(__file__).with_name("star.csv"), tmp_path / "docs")


@pytest.fixture(autouse=True)
def _files_of_the_jobs(request, tmp_path):
    if request.path.name == "jobs.rst":
        script = runpy.run_path(Path(__file__).parent / "scripts/examples.py")
        script["write"](tmp_path / "examples")
