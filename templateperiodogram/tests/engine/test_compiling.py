"""The cache of compiled kernels, and running without the compiler."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core.caching import IndexDataCacheFile
from numba.experimental import jitclass
from numpy.testing import assert_allclose

import templateperiodogram
from templateperiodogram._engine.simd import cache, jit

PACKAGE = Path(templateperiodogram.__file__).parent
FACTOR = None
SEARCH = """
import numpy as np, templateperiodogram as tp
t = np.random.default_rng(0).uniform(0, 9, 20)
shape = tp.Template.sawtooth(n_harmonics=3)
y = shape(t / 0.6) + 0.1 * np.cos(40 * t)
search = tp.TemplatePeriodogram(t, y, 0.1, template=shape)
best = search.posterior(minimum_period=0.55, maximum_period=0.65).candidates[0]
found = [*search.power(np.linspace(1, 2, 20)), best["period"], best["probability"]]
"""


def scale(x):
    return FACTOR * x


@pytest.fixture
def install(tmp_path, monkeypatch):
    """A function that gives `scale` as a new process of some version would."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))

    def version(factor):
        monkeypatch.setitem(globals(), "FACTOR", factor)
        monkeypatch.setattr(cache, "_DIGEST", f"version {factor}")
        return jit.entry(scale)

    return version


def test_only_the_same_version_is_served(install):
    for factor, hits in (2, 0), (2, 1), (3, 0), (3, 1), (2, 0):
        kernel = install(factor)
        assert kernel(5.0) == 5 * factor
        assert kernel.stats.cache_hits.total() == hits


def test_a_full_disk_neither_stops_a_kernel_nor_revives_an_old_one(install, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "full")

    assert install(2)(5.0) == 10
    monkeypatch.setattr(IndexDataCacheFile, "_save_data", fail)
    assert [install(3)(5.0), install(3)(5.0)] == [15, 15]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_cut_file_is_replaced(install, tmp_path, pattern):
    install(2)(5.0)
    (path,) = tmp_path.rglob(pattern)
    path.write_bytes(path.read_bytes()[:40])
    for hits in 0, 1:
        kernel = install(2)
        assert (kernel(5.0), kernel.stats.cache_hits.total()) == (10, hits)


def test_a_change_to_any_kernel_changes_the_version(monkeypatch):
    kernels = [p for p in PACKAGE.rglob("*.py") if b"jit import" in p.read_bytes()]
    read, before = Path.read_bytes, cache._digest()
    assert len(kernels) > 10
    for changed in [path for path in kernels if "tests" not in path.parts]:
        monkeypatch.setattr(
            Path, "read_bytes", lambda p, c=changed: read(p) * (1 + (p == c))
        )
        assert cache._digest() != before, changed


def test_other_peoples_classes_still_compile():
    @jitclass([("x", numba.float64)])
    class Point:
        def __init__(self, x):
            self.x = x

    assert Point(1.5).x == 1.5


def test_a_change_in_numbas_private_names_costs_only_the_cache():
    code = (
        "from numba.core import caching; del caching.IndexDataCacheFile\n"
        "from templateperiodogram._engine.simd import jit\n"
        "print(jit.entry(lambda x: 2 * x)(4))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "8"


def test_the_search_gives_the_same_without_the_compiler():
    compiled = {}
    exec(SEARCH, compiled)
    printed = subprocess.check_output(
        [sys.executable, "-Werror::RuntimeWarning", "-c", SEARCH + "print(*found)"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        text=True,
    )
    found = np.array(printed.split(), float)
    assert_allclose(found[:-2], compiled["found"][:-2], atol=1e-10)
    assert_allclose(found[-2:], compiled["found"][-2:], rtol=1e-5)
