"""The columns and the contact sheets that say which rows of a catalogue to doubt."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from astropy.table import Table
from astropy.time import Time
from matplotlib.figure import Figure

import templateperiodogram as tp
from templateperiodogram._cli import main, sheet

from ..made_up import KINDS, survey

SEARCH = {"minimum_period": 0.25, "maximum_period": 0.8}


def star(name, kind, n, bands="r"):
    period, amplitude, shape = KINDS.get(kind, (1, 0, np.sin))
    t = survey(n, seed=n, days=200)
    mag = np.random.default_rng(n).normal(16 + amplitude * shape(t / period), 0.02)
    columns = {"id": name, "mjd": t, "mag": mag, "magerr": 0.02}
    return pd.DataFrame(columns | {"band": np.resize(list(bands), n)})


@pytest.fixture(scope="module")
def stars():
    sure = star("sure", "rrab", 70, "gr")
    sure.loc[[3, 9], "mag"] = 99.99
    others = star("few", "rrab", 9), star("rrc", "rrc", 50), star("flat", None, 40)
    return pd.concat([sure, *others, star("lone", None, 2)], ignore_index=True)


def test_each_row_says_what_find_period_says(stars):
    rows = tp.search_catalog(stars, measure=True, n_workers=1, **SEARCH)
    assert list(rows["n_dropped"]) == [2, 0, 0, 0, 0]
    assert list(rows["notes"][[0, 1, 3, 4]]) == ["", "doubtful", "no_period", ""]
    for row in rows[:3]:
        found = tp.find_period(stars[stars["id"] == row["id"]], n=2, **SEARCH)
        expected = {
            "periodic": found.periodic,
            "kind_probability": found.kinds[found.kind],
            "runner_up_period": found.candidates["period"][1].value,
            "runner_up_probability": found.candidates["probability"][1],
            "epoch": found.epoch.value,
            "epoch_error": found.epoch_error.value,
        }
        for own in found.measurements:
            for name in "mean", "mean_error", "amplitude":
                expected[f"{name}_{own['band']}"] = own[name].value
        assert {name: row[name] for name in expected} == pytest.approx(expected, rel=1e-9)
    assert np.isnan([rows["mean"][0], rows["mean_g"][1], rows["epoch_error"][3]]).all()


def test_dates_and_parquet_give_the_same_columns(stars):
    options = {"template": "rrlyrae", "measure": True, "n_workers": 1}
    dated = Table.from_pandas(stars)
    dated["mjd"] = Time(dated["mjd"], format="mjd")
    rows = tp.search_catalog(dated, **options)
    stars.to_parquet("stars.parquet")
    stored = pd.read_parquet(tp.search_parquet("stars.parquet", "out", **options))
    assert list(stored.columns) == rows.colnames
    assert float(rows["epoch"][0].mjd) == pytest.approx(stored["epoch"][0], abs=1e-6)
    assert rows["epoch_error"][0].to_value("day") == pytest.approx(stored["epoch_error"][0])
    with pytest.raises(ValueError, match="another 'measure'"):
        tp.search_parquet("stars.parquet", "out", template="rrlyrae", rank="probability")
    with pytest.raises(ValueError, match="measure needs rank='probability'"):
        tp.search_catalog(stars, rank="power", measure=True)


@pytest.fixture
def pages(monkeypatch):
    """Each page's title and the headings of its panels. A page holds two stars."""
    found, save = [], Figure.savefig

    def keep(figure, path, **options):
        found.append((figure.get_suptitle(), [ax.get_title("left") for ax in figure.axes]))
        save(figure, path, **options | {"dpi": 10})

    monkeypatch.setattr(Figure, "savefig", keep)
    monkeypatch.setattr(sheet, "_ON_A_PAGE", 2)
    return found


def names(pages):
    return [[heading.split()[0] for heading in headings] for _, headings in pages]


@pytest.mark.parametrize("source", ["stars.csv", "stars.parquet --output out"])
def test_sheets_for_vetting(stars, pages, source):
    stars.to_csv("stars.csv", index=False)
    stars.to_parquet("stars.parquet")
    limits = "--min-period 0.25 --max-period 0.8 --workers 1 --id-column id"
    command = f"search {source} {limits} --plot".split()
    assert main([*command, "doubt.png", "--plot-by", "doubt"]) == 0
    assert [len(x) for x in names(pages)] == [2, 1]
    assert names(pages)[0][0] == "few"
    assert Path("doubt-2.png").exists()
    assert "period's probability" in pages[0][1][0]

    pages.clear()
    assert main([*command, "kind.pdf", "--plot-by", "kind"]) == 0
    assert (pages[-1][0].split()[0], names(pages)[-1]) == ("rrc,", ["rrc"])
    assert "rrc: probability" in pages[-1][1][0]

    pages.clear()
    assert main([*command, "note.pdf", "--plot-by", "note"]) == 0
    assert (pages[0][0].split()[0], names(pages)) == ("doubtful,", [["few"]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--id-column id --plot-by kind", "needs --plot"),
        (
            "--id-column id --plot-by kind --plot a.pdf --rank power",
            "needs --rank probability",
        ),
        ("--id-column id --measure --rank power", "--measure needs --rank probability"),
        ("--id-column id --measurements a.csv", "takes no file here"),
        ("--plot-by kind", "is for catalogues"),
    ],
)
def test_options_that_do_not_go_together(stars, capsys, options, message):
    stars.to_csv("stars.csv", index=False)
    assert main(["search", "stars.csv", *options.split()]) == 1
    assert message in capsys.readouterr().err
