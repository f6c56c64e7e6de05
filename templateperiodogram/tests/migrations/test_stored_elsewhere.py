"""What each release stored for its users, if those files lie beside the public data."""

import json
import pickle
import shutil

import numpy as np
import pytest
from astropy.table import Table

import templateperiodogram as tp

from ..real_data import DATA
from ..released import survey
from .test_released import assert_widened

STORE = DATA.parent / "released"


def each(pattern):
    paths = sorted(STORE.glob(pattern))
    return pytest.mark.parametrize("path", paths, ids=lambda x: f"{x.parent.name}-{x.name}")


def expected(path):
    return json.loads((path.parent / "expected.json").read_text("utf-8"))


def assert_holds(item, facts):
    """Compare the plain numbers and names that the release wrote down."""
    if isinstance(facts, list):
        for pair in zip(item, facts, strict=True):
            assert_holds(*pair)
        return
    if isinstance(item, tp.TemplatePeriodogram):
        item, facts = item.best_fit(facts["fit"]["frequency"]), facts["fit"]
    assert {"name", "chi2", "probability"} & set(facts)
    for name in {"name", "scale"} & set(facts):
        assert getattr(item, name) == facts[name], name
    if "kind" in facts:
        assert getattr(item, "prior", item).kind == facts["kind"]
    if "shapes" in facts:
        assert_holds(item.values(), facts["shapes"])
    for name in {"frequency", "probability", "chi2"} & set(facts):
        assert getattr(item, name) == pytest.approx(facts[name], rel=1e-6), name
    for name in {"cos", "sin"} & set(facts):
        assert list(getattr(item, name)) == [*map(float.fromhex, facts[name])]


@each("*/*.pickle")
def test_pickles_open(path):
    item = pickle.loads(path.read_bytes())
    assert_holds(item, expected(path)["files"][path.name])
    assert repr(pickle.loads(pickle.dumps(item))) == repr(item)


@each("*/*.ecsv")
def test_files_open(path):
    facts = expected(path)["files"][path.name]
    if path.name == "peaks.ecsv":
        assert list(Table.read(path)["period"]) == facts["period"]["value"]
    else:
        assert_holds(tp.load_templates(path), facts if isinstance(facts, list) else [facts])


@each("*/*run")
def test_runs_resume_with_the_call_that_began_them(path, tmp_path):
    run = shutil.copytree(path, tmp_path / "run", copy_function=shutil.copyfile)
    run.chmod(0o755)
    done, template = survey.rows(run), "rrab" if path.name == "run" else None
    options = {"template": template, "id_column": "id", **survey.LIMITS}
    rows = survey.rows(tp.search_parquet(path.parent / "stars", run, **options))
    assert_widened(rows, done)
    # Least squares gives the same periods. Otherwise they lie within the same peak.
    tolerance = 1e-6 if template else 0.005
    np.testing.assert_allclose(rows["period"], expected(path)["run"]["period"], tolerance)
