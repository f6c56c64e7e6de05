"""HATS catalogues that LSDB writes. ``tox -e lsdb`` installs it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ..catalogs import assert_includes, in_memory, on_disk, stars

lsdb = pytest.importorskip("lsdb")
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

FLAT = pd.DataFrame(stars(np.arange(12) + 2**60, bands="gr"))
# All are near the edges of pixels, so the margins repeat them.
OWN = pd.DataFrame({"id": FLAT["id"].unique(), "ra": np.arange(12) * 30 + 0.5, "dec": 0.5})


@pytest.fixture(scope="module")
def expected():
    return in_memory(FLAT)


def as_catalog(frame):
    return lsdb.from_dataframe(
        frame, catalog_name="stars", lowest_order=0, highest_order=1, margin_threshold=7200
    )


@pytest.fixture(scope="module")
def nested():
    from nested_pandas import NestedFrame

    frame = NestedFrame(OWN).set_index("id").join_nested(FLAT.set_index("id"), "lc")
    return as_catalog(frame.reset_index())


@pytest.mark.parametrize(
    "options", [{}, {"as_collection": False}, {"npix_suffix": "/"}], ids=str
)
def test_a_nested_catalog(nested, expected, options):
    nested.write_catalog("sky", create_thumbnail=True, progress_bar=False, **options)
    assert list(Path("sky").rglob("data_thumbnail.parquet"))
    found = on_disk("sky")
    assert_includes(found, expected)
    assert_includes(found, OWN.to_dict("list"))


def test_a_catalog_of_measurements(expected):
    as_catalog(FLAT.merge(OWN)).write_catalog("sky", progress_bar=False)
    assert len(list(Path("sky").glob("*/hats.properties"))) == 2
    found = on_disk("sky")
    assert found["n_points"] == expected["n_points"]
    periods = dict(zip(found["id"], found["period"], strict=True))
    assert [periods[i] for i in expected["id"]] == pytest.approx(expected["period"])


def test_a_computed_catalog(nested, expected):
    found = in_memory(nested.compute(progress_bar=False))
    assert_includes(found, expected)
    assert_includes(found, OWN.to_dict("list"))
