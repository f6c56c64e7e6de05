"""The tutorial, with a local copy of the light curve in place of its download."""

import doctest
import tarfile
from pathlib import Path

import pytest


def test_the_tutorial(data, monkeypatch, pytestconfig):
    page = Path(pytestconfig.rootpath, "docs/tutorial.rst")
    if not page.exists():
        pytest.skip("the manual is not installed with the package")
    with tarfile.open("table1.tar.gz", "w:gz") as archive:
        archive.add(data / "stripe82/lightcurves/4099.dat", "table1/4099.dat")
    monkeypatch.setattr(
        "astropy.utils.data.download_file", lambda *_, **__: "table1.tar.gz"
    )
    failed, attempted = doctest.testfile(str(page), module_relative=False, verbose=False)
    assert (failed, attempted > 10) == (0, True)
