"""Catalogue periods. The script behind the manual's figures searches all the stars."""

import pytest
from astropy.table import Table

from templateperiodogram import TemplatePeriodogramMultiband
from templateperiodogram._cli import main

from .real_data import binary_period, full_r_band_period, ztf_binaries


@pytest.mark.parametrize(
    ("pattern", "template", "period"),
    [
        ("ogle_cepheid.dat", "sawtooth", 5.6119491),
        ("linear_algol.csv", "eclipsing_binary", 0.729884),
        ("asassn_algol.csv", "eclipsing_binary", 1.281401),
        ("des_rrab.dat", "rrlyrae", 0.543076238),
        ("ztf_contact_binary_?.csv", "eclipsing_binary", 0.4570496),
        ("kepler_transit.fits", "transit", 2.2047299),
    ],
)
def test_the_command_finds_the_period(data, pattern, template, period):
    files = map(str, (data / "lightcurves").glob(pattern))
    options = ["--join", "--template", template, "--output", "out.csv", "--peaks", "1"]
    assert main(["search", *files, *options]) == 0
    assert Table.read("out.csv")["period"][0] == pytest.approx(period, rel=1e-4)


def test_full_r_band_curves(stars):
    assert sum(star.has_period(full_r_band_period(star)) for star in stars[:40]) >= 37


def test_sparse_curves(stars):
    found = 0
    for star in stars[:30]:
        search = TemplatePeriodogramMultiband(*star.sparse(35), template="rrlyrae")
        found += star.has_period(search.peaks(1)["period"][0])
    assert found >= 26


def test_the_orbital_period_of_a_ztf_binary(data):
    path, period = ztf_binaries()[0]
    assert binary_period(path, "eclipsing_binary") == pytest.approx(period, rel=1e-4)
