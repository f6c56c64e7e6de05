"""Write what a release offers and stores, for the tests of every later release.

Run the working tree's copy of this script with the release first on the path::

    git worktree add ../release COMMIT
    PYTHONPATH=../release python -P docs/scripts/freeze_release.py COMMIT

It makes ``templateperiodogram/tests/released/COMMIT``. The data are made up.
"""

import argparse
import json
import pickle
import runpy
import shutil
import tempfile
from pathlib import Path
from types import SimpleNamespace

import astropy
import numpy as np
import pandas as pd
from astropy import units as u
from astropy.table import Table

import templateperiodogram as tp

RELEASED = Path(__file__).resolve().parents[2] / "templateperiodogram/tests/released"
# By its path, because an import would look for it in the release.
survey = SimpleNamespace(**runpy.run_path(str(RELEASED / "survey.py")))


def write_templates(folder):
    about = {"scale": "mag", "period_range": (0.4, 0.8) * u.day}
    g = tp.Template([-0.33, -0.1, -0.04], [0.25, 0.13, 0.06], name="steep", **about)
    r = tp.Template([-0.24, -0.08], [0.16, 0.09], scale="mag")
    both = tp.MultibandTemplate(
        {"g": g, "r": r}, {"g": 0.1, "r": -0.1}, name="pair", period_range=(0.45, 0.75)
    )
    g.write(folder / "template.ecsv")
    both.write(folder / "multiband.ecsv")
    dip = tp.Template([0.2, -0.3], [0.05, 0.1], name="dip", scale="flux")
    tp.save_templates([g, both, dip], folder / "bank.ecsv")
    return both


def write_stars(folder, shapes):
    rng, stars = np.random.default_rng(20), []
    for number, period in enumerate([1 / survey.FREQUENCY, 0.48, 0.66, 0.73], 1):
        t, bands = np.sort(rng.uniform(0, 25, 24)), ["g", "r"] * 12
        dy = rng.uniform(0.02, 0.05, len(t))
        y = [
            16 + shapes.offsets[band] + shapes[band](time / period - 0.3)
            for time, band in zip(t, bands, strict=True)
        ]
        columns = {"mjd": t, "mag": rng.normal(y, dy), "magerr": dy, "band": bands}
        stars.append(pd.DataFrame({"id": number, **columns}).round(4))
    stars[0].drop(columns="id").to_csv(folder / "star.csv", index=False)
    pd.concat(stars).to_csv(folder / "stars.csv", index=False)
    (folder / "stars").mkdir()
    pd.concat(stars[:3]).to_parquet(folder / "stars/a.parquet", index=False)
    stars[3].to_parquet(folder / "stars/b.parquet", index=False)


def write_run(folder, name, options):
    """Leave a run with half of its parts, and return the rows of the whole."""
    run = tp.search_parquet(folder / "stars", folder / name, **options)
    rows, parts = survey.rows(run), sorted(run.glob("part-*.parquet"))
    for part in parts[len(parts) // 2 :]:
        part.unlink()
    return rows


def write_json(path, entries):
    """One entry to a line."""
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


def freeze(folder, scratch):
    write_stars(folder, write_templates(folder))
    programs = {name: run(folder, scratch) for name, run in survey.PROGRAMS.items()}
    shutil.copy(scratch / "star.ecsv", folder / "peaks.ecsv")
    stored = {"peaks.ecsv": Table.read(folder / "peaks.ecsv")}
    for name, options in ("run", survey.RUN), ("probable_run", survey.PROBABLE_RUN):
        stored[name] = write_run(folder, name, options)
    for name in ("template.ecsv", "multiband.ecsv", "bank.ecsv"):
        stored[name] = tp.load_templates(folder / name)
    for name, item in (survey.objects(folder) | survey.posteriors(folder)).items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(item, protocol=4))
        stored[f"{name}.pickle"] = item
    contents = {
        "names": survey.names(folder),
        "commands": survey.commands(),
        "library": {name: tp.load_templates(name) for name in survey.LIBRARY},
        "programs": programs,
        "stored": stored,
        "versions": {"numpy": np.__version__, "astropy": astropy.__version__},
    }
    for name, entries in contents.items():
        write_json(folder / f"{name}.json", survey.describe(entries))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("commit", help="the release's commit, which names the folder")
    target = RELEASED / parser.parse_args().commit
    if target.exists():
        parser.error(f"{target} exists, and a release is frozen only once")
    print(f"freezing {Path(tp.__file__).parent}")
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch, "draft")
        draft.mkdir()
        freeze(draft, Path(scratch))
        shutil.copytree(draft, target)
