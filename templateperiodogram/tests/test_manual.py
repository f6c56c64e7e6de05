"""The README and the manual: their commands run, and their quoted figures are current.

Python examples are doctests. Those that need a cluster are run here, on a local one.
"""

import doctest
import glob
import importlib
import re
import runpy
import shlex
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster

from templateperiodogram import load_templates
from templateperiodogram._cli import main

REFRESH = "the README is out of date: run python docs/scripts/readme.py"
COMMAND = re.compile(r"^ +(?:\$ |(?=python3 |templateperiodogram ))(.+)", re.M)
SKIPPED = re.compile(r"^\.\. doctest-skip::\n((?:\n| .*\n)+)", re.M)
ADDRESS = re.compile(r"tcp://[\w.:-]+")
NUMBER = re.compile(r"\d+(?:\.\d+)?")
OUTPUTS = ("--output", "--plot", "--folded", "--measurements", "--phase-plot")


def pages(root):
    return [*root.glob("README.rst"), *sorted(root.glob("docs/*.rst"))]


def commands(text):
    """The words of each shell command."""
    for line in COMMAND.findall(text.replace("\\\n", " ")):
        for command in line.split("&&"):
            words = shlex.split(command, comments=True)
            if words:
                yield [words[0].removeprefix(".venv/bin/"), *words[1:]]


def pytest_generate_tests(metafunc):
    if "page" in metafunc.fixturenames:
        every = pages(metafunc.config.rootpath)
        chosen = [page for page in every if COMMAND.search(page.read_text("utf-8"))]
        metafunc.parametrize("page", chosen, ids=[page.name for page in chosen])


@pytest.fixture
def root(pytestconfig):
    if not (pytestconfig.rootpath / "docs/star.csv").exists():
        pytest.skip("the manual is not installed with the package")
    return pytestconfig.rootpath


@pytest.fixture
def readme(root, monkeypatch):
    """The script that refreshes the README."""
    monkeypatch.syspath_prepend(root / "docs/scripts")
    return importlib.import_module("readme")


@pytest.fixture(scope="module")
def scheduler():
    local = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, **local
    ) as cluster:
        yield cluster.scheduler_address


@pytest.fixture
def files(root):
    """The files that the examples name. A short baseline keeps the searches quick."""
    rng, shape = np.random.default_rng(0), load_templates("rrab")[0]

    def star(name, period, band="r"):
        t = np.sort(rng.uniform(0, 20, 50))
        mag = 17 + 0.8 * shape[band](t / period) + rng.normal(0, 0.02, len(t))
        return pd.DataFrame({"star": name, "mjd": 60000 + t, "mag": mag, "magerr": 0.02})

    for folder in ("docs", "stars", "sources"):
        Path(folder).mkdir()
    shutil.copy(root / "docs/star.csv", "docs")
    for name, band in {"star": "r", "other": "r", "star_g": "g", "star_r": "r"}.items():
        star(1, 0.567, band).drop(columns="star").to_csv(f"{name}.csv", index=False)
    labels = pd.DataFrame(
        {"star": range(4), "kind": "mine", "period": [0.5, 0.55, 0.6, 0.65]}
    )
    labels.to_csv("stars.csv", index=False)
    stars = list(map(star, labels["star"], labels["period"]))
    pd.concat(stars).to_csv("lightcurves.csv", index=False)
    for i in range(2):
        np.savetxt(f"stars/{i}.dat", stars[i].drop(columns="star"))
    two = pd.concat(stars[:2], ignore_index=True)
    two.rename(columns={"star": "oid"}).to_csv("all.csv", index=False)
    two.rename(columns={"star": "objectId"}).to_parquet("sources/0.parquet")
    pixel = Path("ztf_lightcurves/dataset/Norder=0/Dir=0/Npix=0.parquet")
    pixel.parent.mkdir(parents=True)
    two.groupby("star").agg(list).reset_index().to_parquet(pixel)
    Path("ztf_lightcurves/hats.properties").write_text("dataproduct_type=object\n")


def run(arguments):
    """Run the command, and see that it writes what it was asked to."""
    outputs = [
        Path(arguments[i + 1]) for i, word in enumerate(arguments) if word in OUTPUTS
    ]
    for path in outputs:  # A page's examples are alternatives, and may share a name.
        if path.is_dir():
            shutil.rmtree(path)
        path.unlink(missing_ok=True)
    expanded = [x for word in arguments for x in sorted(glob.glob(word)) or [word]]
    assert main(expanded) == 0, arguments
    assert all(path.exists() for path in outputs), arguments


def check_names(words, root):
    """Installing and measuring take too long to run, so check only what they name."""
    project = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["project"]
    match words:
        case ["pip", "install", *targets]:
            for extras in re.findall(r"\[(.+?)\]", " ".join(targets)):
                assert set(extras.split(",")) <= set(project["optional-dependencies"])
        case ["tox", "-e", name]:
            assert f"[testenv:{name}]" in (root / "tox.ini").read_text("utf-8")
        case ["python", "docs/scripts/examples.py" as script]:
            runpy.run_path(root / script, run_name="__main__")
        case ["python", script, *_]:
            assert (root / script).is_file()
        case ["python3", "-m", "venv", ".venv"] | [".", ".venv/bin/activate"] | ["pytest"]:
            pass  # These start every run of the tests.
        case _:
            pytest.fail(f"nothing checks the example {shlex.join(words)!r}")


def test_the_commands_run(page, root, files, request):
    text = page.read_text("utf-8")
    if ADDRESS.search(text):
        text = ADDRESS.sub(request.getfixturevalue("scheduler"), text)
    for words in commands(text):
        if words[0] != "templateperiodogram":
            check_names(words, root)
        elif words[1:] != ["demo"]:  # It has its own test.
            run(words[1:])


def test_the_examples_that_need_a_cluster(root, files, scheduler):
    blocks = [x for page in pages(root) for x in SKIPPED.findall(page.read_text("utf-8"))]
    names = {}
    try:
        for block in blocks:
            for example in doctest.DocTestParser().get_examples(block):
                exec(ADDRESS.sub(scheduler, example.source), names)
    finally:
        if "client" in names:
            names["client"].close()
    assert list(pd.read_parquet("periods")["period"].round(2)) == [0.5, 0.55]


def test_no_example_has_a_form_that_is_never_run(root):
    for page in pages(root):
        text = page.read_text("utf-8")
        languages = re.findall(r"\.\. code(?:-block)?:: *(\w*)", text)
        assert set(languages) <= {"console", "text"}, page.name
        assert "+SKIP" not in text, page.name


def test_the_readme_has_the_measured_figures(readme):
    text = readme.README.read_text("utf-8")
    assert readme.with_blocks(text, readme.measured_blocks()) == text, REFRESH


def test_a_new_measurement_changes_the_readme(readme, root, monkeypatch):
    before = readme.measured_blocks()
    tables = Path(shutil.copytree(root / "docs/tables", "tables"))
    table = pd.read_csv(tables / "periods_peers.csv").assign(find_period="12.3%")
    table.to_csv(tables / "periods_peers.csv", index=False)
    monkeypatch.setattr("measured.TABLES", tables)
    text = readme.with_blocks(readme.README.read_text("utf-8"), readme.measured_blocks())
    assert "12.3%" in text
    assert before["recovery"] not in text


def test_the_manual_shows_what_the_command_prints(root, files, capsys):
    text = (root / "docs/getting_started.rst").read_text("utf-8")
    block = text.partition(".. begin example")[2].partition(".. end example")[0]
    (words,) = commands(block)
    shown = block[COMMAND.search(block).end() :]
    run(words[1:3])
    printed = capsys.readouterr().out
    assert NUMBER.sub("", printed).split() == NUMBER.sub("", shown).split(), REFRESH
    for now, then in zip(NUMBER.findall(printed), NUMBER.findall(shown), strict=True):
        # The last digit may differ between machines.
        decimals = len(then.partition(".")[2])
        assert abs(float(now) - float(then)) <= (2.5 / 10**decimals if decimals else 0), (
            REFRESH
        )


def test_the_demo_shows_a_typical_star(capsys):
    assert main(["demo"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert re.search(r"find_period \S+ days right .* Lomb-Scargle \S+ days wrong", text)
    tally = re.search(r"In (\d+) such.* right (\d+) times, and Lomb-Scargle (\d+)", text)
    stars, ours, theirs = map(int, tally.groups())
    assert ours - theirs >= stars / 2
