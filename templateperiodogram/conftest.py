"""Let the examples in docstrings write files and draw, without leaving a trace."""

import os
import sys

import pytest

os.environ.setdefault("MPLBACKEND", "agg")


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path: os.PathLike[str], monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
