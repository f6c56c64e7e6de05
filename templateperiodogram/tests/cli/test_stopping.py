"""A command that is stopped, and files that cannot be written, leave nothing broken."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from templateperiodogram._engine.progress import progress_bar
from templateperiodogram._io.formats.writing import check_destination, replacing

from ..helpers import long_table, simulate_bands

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and permissions")


def start(line, **options):
    return psutil.Popen(
        [sys.executable, "-m", "templateperiodogram", *line.split()],
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background jobs, as tests may be, inherit an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **options,
    )


def wait_for(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("waited a minute")


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@posix
def test_ctrl_c_while_the_libraries_load():
    with start("demo", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}) as process:
        next(line for line in process.stderr if "numpy" in line)
        process.send_signal(signal.SIGINT)
        said = [line for line in process.stderr if not line.startswith("import time")]
    assert (process.returncode, said) == (130, ["interrupted\n"])


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the workers are threads")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_no_worker_outlives_the_command(tmp_path, name):
    star = simulate_bands(baseline=3000)
    long_table(dict.fromkeys(range(400), star)).to_csv(tmp_path / "stars.csv", index=False)
    line = "search stars.csv --id-column id --workers 2 --output found.ecsv"
    with start(line, cwd=tmp_path) as process:
        try:
            wait_for(lambda: len(process.children()) == 2)
            workers = process.children()
        finally:
            process.send_signal(getattr(signal, name))
        wait_for(lambda: all(map(has_ended, workers)))
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == (130 if name == "SIGINT" else -getattr(signal, name))
    assert os.listdir(tmp_path) == ["stars.csv"]


@posix
def test_a_replaced_file_keeps_its_permissions_and_links(tmp_path):
    path, link = tmp_path / "private.csv", tmp_path / "link.csv"
    path.write_text("old")
    path.chmod(0o640)
    link.symlink_to(path)
    with replacing(link) as draft:
        draft.write_text("new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o640)
    assert link.is_symlink()


@posix
def test_an_output_is_tried_before_the_work(tmp_path):
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))  # Like a full disk.
    try:
        with pytest.raises(OSError, match=r"found\.csv"):
            check_destination(tmp_path / "found.csv")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    check_destination(tmp_path / "found.csv")
    assert not os.listdir(tmp_path)


def test_progress_in_a_log_is_lines_with_a_rate_and_the_time_left(capsys):
    with progress_bar(50, show=True, unit="stars", done=20) as report:
        report(50)
    log = capsys.readouterr().err
    assert "\r" not in log
    assert log.startswith("40%: 20/50 stars")
    assert log.splitlines()[-1].startswith("100%: 50/50 stars")
    assert "stars/s" in log
    assert log.endswith("left\n")
