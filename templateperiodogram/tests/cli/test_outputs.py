"""No flag replaces a light curve, and no page of an old sheet is left."""

import shutil
from pathlib import Path

import pytest
from astropy.table import Table

from templateperiodogram._cli import main

from ..made_up import KINDS, observed, survey

QUICK = ["--workers", "1", "--overwrite"]
TABLES = ("--output", "--folded", "--measurements", "--modes", "--timings")


@pytest.fixture(autouse=True)
def _stars():
    for name, kind in {"a": "rrab", "b": "rrab", "c": "detached_binary"}.items():
        period, size, shape = KINDS[kind]
        t, y, _ = observed(t := survey(150), size * shape(t / period), 0.02)
        Table({"mjd": t, "mag": y, "magerr": [0.02] * 150}).write(f"{name}.csv")


@pytest.mark.parametrize("flag", TABLES)
@pytest.mark.parametrize(
    "text",
    [
        None,
        "x y z w\n1.5 2 3 4\n2.5 3 4 5\n",
        "mjd,mag,err\n1.5,2,3\n2.5,3",
        "1,2\n3,4\0\0",
    ],
)
def test_a_light_curve_is_never_replaced_even_if_it_cannot_be_read(flag, text, capsys):
    if text:
        Path("a.csv").write_text(text)
    before = Path("a.csv").read_bytes()
    assert main(["search", *QUICK, flag, "a.csv", "b.csv"]) == 1
    assert "a.csv may be a light curve" in capsys.readouterr().err
    assert Path("a.csv").read_bytes() == before


@pytest.mark.parametrize(
    "words",
    [
        "search --output a.csv b.csv c.csv",
        "search --measurements a.csv b.csv c.csv",
        "make-template --output a.csv b.csv",
        "train --output a.csv b.csv c.csv",
    ],
)
def test_other_commands_keep_light_curves_too(words):
    before = Path("a.csv").read_bytes()
    assert main([*words.split(), "--overwrite"]) == 1
    assert Path("a.csv").read_bytes() == before


@pytest.mark.parametrize("suffix", ["csv", "ecsv", "fits", "parquet"])
def test_results_are_replaced_with_overwrite_alone(suffix, capsys):
    words = ["search", "a.csv", "--min-period", "0.5", "--max-period", "0.6"]
    words += [word for flag in TABLES for word in (flag, f"{flag[2:]}.{suffix}")]
    Path(f"output.{suffix}").write_text("an old note")
    assert main([*words, *QUICK]) == main([*words, *QUICK]) == 0
    assert main(words) == 1
    assert "give --overwrite" in capsys.readouterr().err


def test_measure_is_measurements_with_no_file():
    assert main(["search", "--measure", "a.csv", "b.csv", "--output", "x.csv", *QUICK]) == 0
    assert (
        main(["search", "a.csv", "b.csv", "--measurements", "--output", "y.csv", *QUICK])
        == 0
    )
    assert Path("x.csv").read_text() == Path("y.csv").read_text()
    assert "r21" in Table.read("x.csv").colnames


@pytest.mark.parametrize(
    ("words", "hint"),
    [
        ("a.csv --mode", "use --modes"),
        ("--mode a.csv", "use --modes"),
        ("a.csv --modes shared", "a value of --mode"),
    ],
)
def test_mode_and_modes_point_to_each_other(words, hint, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["search", *words.split()])
    assert hint in capsys.readouterr().err


@pytest.mark.parametrize("suffix", ["png", "svg"])
def test_a_shorter_sheet_removes_its_own_old_pages_and_no_other_file(suffix, capsys):
    options = ["--plot", f"sheet.{suffix}", "--plot-by", "kind", *QUICK]
    assert main(["search", "a.csv", "b.csv", "c.csv", *options]) == 0
    assert Path(f"sheet-2.{suffix}").exists()
    shutil.copy("a.csv", f"sheet-3.{suffix}")
    assert main(["search", "a.csv", "b.csv", *options]) == 0
    assert {x.stem for x in Path().glob("sheet*")} == {"sheet", "sheet-3"}
    assert f"sheet-3.{suffix} is not a page of this sheet" in capsys.readouterr().err
