"""A resumed run ends with the rows of one that was never stopped."""

import errno
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from astropy.table import MaskedColumn, Table
from astropy.utils.exceptions import AstropyUserWarning

from templateperiodogram import search_parquet
from templateperiodogram._catalog import parquet, rows

from ..catalogs import POINTS, assert_includes, command, in_memory, on_disk, stars, write
from ..released import survey

TABLE = pa.table(stars(range(4)))
RELEASE = Path(survey.__file__).parent / "e585937"
PLAIN = {"compression": None, "use_dictionary": False}


@pytest.fixture(autouse=True)
def _two_parts(monkeypatch):
    monkeypatch.setattr(parquet, "_LEAST_PARTS", 2)


@pytest.fixture
def searched(monkeypatch):
    """The first time of each star that is searched. Its `hook` is called before each."""

    class Searches(list):
        def hook(self):
            pass

    def counting(config, curve):
        times.append(curve.t[0])
        times.hook()
        return best_peak(config, curve)

    times, best_peak = Searches(), rows._best_peak
    monkeypatch.setattr(rows, "_best_peak", counting)
    return times


def edit(path):
    """Swap two magnitudes, and keep the file's size, its end and its date."""
    data, status = Path(path).read_bytes(), os.stat(path)
    a, b = (np.float64(x).tobytes() for x in pq.read_table(path)["mag"][:2].to_pylist())
    Path(path).write_bytes(data.replace(a + b, b + a, 1))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def write_wide():
    return write(
        TABLE.append_column("cutout", [[bytes(1000)] * 120]), "in.parquet", **PLAIN
    )


def test_an_edit_is_noticed_and_a_copy_is_not(searched):
    whole = on_disk(write_wide())
    Path("elsewhere").mkdir()
    assert_includes(on_disk(shutil.copy("in.parquet", "elsewhere")), whole)
    edit("in.parquet")
    with pytest.raises(ValueError, match=r"another 'source' \(in.parquet has changed\)"):
        on_disk("in.parquet")
    assert len(searched) == 4


def test_an_edit_during_the_run_stops_it(searched):
    searched.hook = lambda: len(searched) == 3 and edit("in.parquet")
    with pytest.raises(ValueError, match=r"in\.parquet changed during the search"):
        on_disk(write_wide())
    assert pq.read_table("out")["id"].to_pylist() == [0, 1]


def zero_the_periods(path):
    chunk = pq.read_metadata(path).row_group(0).column(2)
    data, end = bytearray(path.read_bytes()), chunk.data_page_offset
    data[end - 8 : end] = bytes(8)
    path.write_bytes(data)


DAMAGE = {
    "empty": (lambda path: path.write_bytes(b""), 2),
    "cut": (lambda path: path.write_bytes(path.read_bytes()[:-100]), 2),
    "zeros inside": (zero_the_periods, 2),
    "no rows": (lambda path: pq.write_table(pq.read_table(path)[:0], path), 2),
    "one row": (lambda path: pq.write_table(pq.read_table(path)[1:], path), 1),
}


@pytest.mark.parametrize(("damage", "count"), DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_part_is_redone(searched, damage, count):
    whole = on_disk(write(TABLE, "in.parquet"))
    damage(Path("out/part-000000-000001.parquet"))
    Path("out/.draft-0123.parquet").write_bytes(b"PAR1")
    assert on_disk("in.parquet") == whole
    assert len(searched) == 4 + count
    assert not list(Path("out").glob(".*"))


@pytest.mark.parametrize(
    "error", [MemoryError(), OSError(errno.EIO, "I/O error"), RuntimeError("no\nmemory")]
)
def test_only_a_passing_failure_is_retried(searched, error, capsys):
    def fail():
        if len(searched) == 1:
            raise error

    columns = stars(range(4))
    columns["mag"][POINTS : 2 * POINTS] = 15
    searched.hook = fail
    arguments = write(columns, "in.parquet"), "--id-column", "id", "--output", "out"
    assert command(*arguments) == 0
    assert "repeat this to retry them" in capsys.readouterr().err
    assert command(*arguments) == 0
    log = capsys.readouterr().err
    assert searched[4:] == [columns["mjd"][0]]
    assert "3/4 stars" in log.splitlines()[0]
    assert "retry" not in log
    found = pq.read_table("out").to_pydict()
    assert found["id"] == [0, 1, 2, 3]
    assert_includes(found, in_memory(columns))


def test_progress_counts_each_star_once(capsys):
    write(TABLE[::2], "in/a.parquet")
    write(TABLE[1::2], "in/b.parquet")
    on_disk("in", progress=True)
    last = capsys.readouterr().err.splitlines()[-1]
    assert last.startswith("100%: 4/4 stars")
    assert "stars/s" in last


@pytest.mark.parametrize("resumed", [False, True])
def test_an_unwritable_output_is_found_before_the_search(searched, monkeypatch, resumed):
    def full(path, data):
        raise OSError(errno.ENOSPC, "No space left on device", str(path))

    write(TABLE, "in.parquet")
    if resumed:
        on_disk("in.parquet")
        Path("out/part-000000-000001.parquet").unlink()
        searched.clear()
    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(OSError, match="No space left"):
        on_disk("in.parquet")
    assert command("in.parquet", "--id-column", "id", "--output", "found.csv") == 1
    assert not searched


@pytest.fixture
def old_run():
    """An unfinished run of the first release, and a function that resumes it."""
    for name in ("stars", "run"):
        shutil.copytree(RELEASE / name, name, copy_function=shutil.copyfile)
    return lambda: survey.rows(search_parquet("stars", "run", **survey.RUN))


def test_an_old_run_redoes_a_cut_part_and_a_failure(old_run):
    whole = old_run()
    first, second = sorted(Path("run").glob("part-*"))[:2]
    first.write_bytes(b"")
    part = pq.read_table(second)
    failed = part.set_column(part.num_columns - 1, "status", [["MemoryError()"]])
    pq.write_table(failed, second)
    again = old_run()
    assert again.colnames == whole.colnames
    assert list(again["status"]) == ["ok"] * 4
    assert list(again["period"]) == pytest.approx(list(whole["period"]), rel=1e-6)


def test_an_old_run_gains_the_files_that_it_could_not_see(old_run):
    write(stars([9], bands="gr"), "disk/c.parquet")
    Path("stars/linked").symlink_to(Path("disk").absolute())
    with pytest.warns(AstropyUserWarning, match="left out 'linked/c.parquet'"):
        assert list(old_run()["id"]) == [1, 2, 3, 4, 9]
    assert list(old_run()["id"]) == [1, 2, 3, 4, 9]
    assert len(json.loads(Path("run/_run.json").read_text())["digests"]) == 3


def test_an_old_run_that_ignored_masks_says_so():
    table = Table(stars())
    table["mag"] = MaskedColumn(table["mag"], mask=np.arange(len(table)) == 0)
    table.write("in.parquet")
    on_disk("in.parquet")
    record = json.loads(Path("out/_run.json").read_text()) | {"format_version": 1}
    Path("out/_run.json").write_text(json.dumps(record))
    with pytest.warns(AstropyUserWarning, match="ignored the masks or units"):
        on_disk("in.parquet")
