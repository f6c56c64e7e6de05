"""Threads, forks, interruptions and installations that cannot be written to."""

import os
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import finufft
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import templateperiodogram
from templateperiodogram import TemplatePeriodogram
from templateperiodogram._engine.block import BlockSolver
from templateperiodogram._engine.workers import thread_count

from ..helpers import PULSATOR, simulate

GRID = np.linspace(0.1, 40, 150_000)
SEARCH = """
import numpy as np, templateperiodogram as tp
t = np.random.default_rng(0).uniform(0, 100, 200)
search = tp.TemplatePeriodogram(t, np.sin(t), template=tp.Template.sawtooth(n_harmonics=3))
def highest(n):
    return search.power(np.linspace(0.01, 50, n), n_threads=2).max()
"""
posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def search(n=200):
    return TemplatePeriodogram(*simulate(n), template=PULSATOR)


def run(code, **options):
    command = [sys.executable, "-c", SEARCH + code]
    return subprocess.check_output(command, text=True, timeout=200, **options)


@pytest.mark.parametrize("grid", [GRID, 1 / GRID])
@pytest.mark.parametrize("n", [20, 200])
def test_power_does_not_depend_on_the_threads(n, grid):
    assert_array_equal(
        search(n).power(grid, n_threads=3), search(n).power(grid, n_threads=1)
    )


def test_peaks_do_not_depend_on_the_threads():
    found = TemplatePeriodogram(*simulate(20, baseline=2000), template="rrlyrae")
    assert_array_equal(found.peaks(n_threads=3), found.peaks(n_threads=1))


def test_omp_num_threads_is_honoured(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert (thread_count(None), thread_count(3)) == (1, 3)


def test_several_threads_share_a_periodogram():
    shared = search()
    with ThreadPoolExecutor(4) as pool:
        for found in pool.map(shared.power, [GRID] * 4):
            assert_array_equal(found, search().power(GRID))


@posix
def test_a_forked_pool_after_a_threaded_search():
    code = """
import multiprocessing
expected = highest(200_000)
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map(highest, [200_000] * 2) == [expected] * 2)
"""
    assert run(code) == "True\n"


@posix
@pytest.mark.parametrize("n_threads", [1, 2])
def test_ctrl_c_stops_within_a_few_blocks(monkeypatch, n_threads):
    """Blocks are short, so counting them shows the delay without a clock."""
    blocks, solve = [], BlockSolver.__call__

    def interrupting(*args, **kwargs):
        blocks.append(None)
        if len(blocks) == 6:  # By now the pool has started its threads.
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        return solve(*args, **kwargs)

    monkeypatch.setattr(BlockSolver, "__call__", interrupting)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # Background jobs ignore it.
    threads = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        search().peaks(maximum_frequency=1e5, n_threads=n_threads)
    assert len(blocks) < 15
    assert threading.active_count() == threads


@posix
def test_an_installation_with_nowhere_to_write(tmp_path):
    package = tmp_path / "templateperiodogram"
    ignored = shutil.ignore_patterns("__pycache__", "tests")
    shutil.copytree(Path(templateperiodogram.__file__).parent, package, ignore=ignored)
    # Files in the way of the cache's folders stop even the superuser.
    for module in package.rglob("__init__.py"):
        blocked = module.with_name("__pycache__")
        blocked.touch()
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    code = "print(tp.__file__, highest(5000) > 0.8)"
    screen, terminal = os.openpty()
    found = run(code, cwd=tmp_path, env=os.environ | homes, stderr=terminal)
    assert found.split() == [str(package / "__init__.py"), "True"]
    os.write(terminal, b".")  # So that the read cannot wait for ever.
    assert os.read(screen, 1000).count(b"Compiling the search") == 1
    os.close(screen), os.close(terminal)
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize(
    "search",
    [
        lambda *data: TemplatePeriodogram(*data, template="rrab").autopower(),
        lambda *data: TemplatePeriodogram(*data, template="rrab").peaks(),
        templateperiodogram.find_period,
        lambda t, y, dy: templateperiodogram.search_catalog(
            {"id": [1] * len(t), "mjd": t, "mag": y, "magerr": dy}, n_workers=1
        ),
    ],
    ids=["autopower", "peaks", "find_period", "search_catalog"],
)
def test_the_sums_come_from_finufft(search, monkeypatch):
    execute, sizes = finufft.Plan.execute, []

    def counted(plan, strengths, *arguments, **keywords):
        sizes.append(strengths.shape[-1])
        return execute(plan, strengths, *arguments, **keywords)

    monkeypatch.setattr(finufft.Plan, "execute", counted)
    t, y, dy = simulate(300)
    search(20 * t, y, dy)
    assert max(sizes) >= 300  # The points are padded to fill their vectors.
