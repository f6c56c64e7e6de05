"""The Stripe 82 stars on a real cluster on loopback, through its misfortunes."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from pathlib import Path

import dask
import pandas as pd
import pytest
from distributed import Client, LocalCluster

from templateperiodogram import search_catalog, search_parquet

from ..helpers import long_table, simulate_bands
from ..real_data import DATA, stripe82
from .test_catalog import assert_same, write_parts

# A narrow range keeps this quick. The rows must agree, whether right or wrong.
SEARCH = {"template": "rrlyrae", "minimum_period": 0.59, "maximum_period": 0.6}
SEARCH["rank"] = "power"
OPTIONS = ["--template", "rrlyrae", "--min-period", "0.59", "--max-period", "0.6"]
OPTIONS += ["--rank", "power"]
pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")


@pytest.fixture(scope="module")
def frame():
    if DATA.is_dir():
        return long_table({star.id: star.sparse(35) for star in stripe82()})
    return long_table({i: simulate_bands(35, seed=i, baseline=3000) for i in range(242)})


@pytest.fixture(scope="module")
def serial(frame):
    rows = search_catalog(frame, **SEARCH, n_workers=1)
    assert list(rows["status"]) == ["ok"] * 242
    return rows


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        yield client


def parts():
    return {path: path.stat().st_mtime_ns for path in Path("out").glob("part-*")}


def wait_for_parts(n, running):
    while len(parts()) < n and running():
        time.sleep(0.01)
    assert running()


def test_local_cores(frame, serial):
    assert_same(search_catalog(frame, **SEARCH), serial)


def test_a_client(frame, serial, client):
    assert_same(search_catalog(frame, **SEARCH, executor=client), serial)


def test_probabilities_agree_to_rounding(frame, client):
    """Dask gives BLAS one thread, which adds up in another order."""
    search = SEARCH | {"rank": "probability"}
    here = search_catalog(frame, **search, n_workers=1).to_pandas()
    there = search_catalog(frame, **search, executor=client).to_pandas()
    pd.testing.assert_frame_equal(here, there, rtol=1e-9, atol=0)


def test_a_worker_is_killed(frame, serial, client):
    write_parts(frame, 4)
    victim = min(client.run(os.getpid).values())
    with ThreadPoolExecutor(1) as background:
        run = background.submit(search_parquet, "in", "out", **SEARCH, executor=client)
        wait_for_parts(5, lambda: not run.done())
        os.kill(victim, signal.SIGKILL)
        assert_same(pd.read_parquet(run.result()), serial)


class Doomed:
    """An executor whose jobs kill their worker, once `is_due` says so."""

    def __init__(self, client, is_due):
        self.executor, self.is_due = client.get_executor(pure=False), is_due

    def submit(self, function, job):
        if self.is_due():
            return self.executor.submit(os._exit, 1)
        future = self.executor.submit(function, job)
        future.result()
        return future


def test_a_worker_keeps_dying_and_the_run_resumes():
    frame = long_table({i: simulate_bands(35, seed=i) for i in range(4)})
    write_parts(frame, 1)
    message = "a worker kept dying.*resumes if you repeat it"
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(host="127.0.0.1", **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        with pytest.raises(BrokenExecutor, match=message):
            search_parquet("in", "out", **SEARCH, executor=Doomed(client, parts))
        with pytest.raises(BrokenExecutor, match=message):
            search_catalog(frame, **SEARCH, executor=Doomed(client, lambda: True))
    finished = parts()
    assert 0 < len(pd.read_parquet("out")) < 4
    search_parquet("in", "out", **SEARCH, n_workers=1)
    assert finished.items() < parts().items()
    assert_same(pd.read_parquet("out"), search_catalog(frame, **SEARCH, n_workers=1))


@pytest.mark.parametrize("on_dask", [True, False])
def test_the_command_is_interrupted_and_resumed(frame, serial, client, on_dask):
    write_parts(frame, 4)
    where = ["--scheduler", client.scheduler.address] if on_dask else ["--workers", "2"]
    command = [
        sys.executable,
        "-m",
        "templateperiodogram",
        "search",
        "in",
        *OPTIONS,
        *where,
    ]
    command += ["--output", "out"]
    with subprocess.Popen(command, preexec_fn=allow_ctrl_c) as process:
        wait_for_parts(5, lambda: process.poll() is None)
        process.send_signal(signal.SIGINT)
    assert process.returncode == 130
    assert len(pd.read_parquet("out")) < 242
    finished = parts()
    subprocess.run(command, check=True)
    assert finished.items() <= parts().items()
    assert_same(pd.read_parquet("out"), serial)


def allow_ctrl_c():
    """A shell's background jobs, as tests may be, inherit an ignored SIGINT."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
