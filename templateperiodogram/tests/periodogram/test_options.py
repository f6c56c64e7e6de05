"""Every way of starting a search takes the same options, and does the same with them."""

import inspect

import numpy as np
import pytest
from astropy.table import Table

import templateperiodogram as tp
from templateperiodogram._cli import main
from templateperiodogram._leastsquares.options import SearchOptions

from ..helpers import simulate


def test_the_method_spells_out_the_declared_options():
    parameters = inspect.signature(tp.TemplatePeriodogram.posterior).parameters
    defaults = {name: each.default for name, each in list(parameters.items())[1:]}
    assert defaults == vars(SearchOptions())


@pytest.mark.parametrize(
    ("options", "flags"),
    [
        ({"error_floor": 0.3}, "--error-floor 0.3"),
        ({"detrend": 30}, "--detrend 30"),
        ({"period": 0.61}, "--period 0.61"),
        ({"exclude_periods": [(0.5, 0.6)]}, "--exclude-periods 0.5 0.6"),
        ({"minimum_period": 0.6}, "--min-period 0.6"),
    ],
)
def test_an_option_means_the_same_everywhere(options, flags):
    t, y, dy = simulate(60)
    table = Table({"id": [1] * 60, "mjd": t, "mag": y + t / 300, "magerr": dy})
    table.write("star.csv")
    search = tp.TemplatePeriodogram(t, table["mag"], dy, template="rrab")
    command = f"search star.csv --template rrab --rank probability {flags} --output"
    assert main([*command.split(), "one.ecsv"]) == 0
    assert main([*command.split(), "many.ecsv", "--id-column", "id", "--workers", "1"]) == 0
    tables = [
        tp.find_period("star.csv", template="rrab", **options).candidates,
        tp.search_catalog(
            table, template="rrab", rank="probability", n_workers=1, **options
        ),
        *map(Table.read, ("one.ecsv", "many.ecsv")),
    ]
    expected = search.posterior(**options).candidates[0]
    assert expected["reduced_chi2"] != search.posterior().candidates["reduced_chi2"][0]
    for rows in tables:
        for name in ("period", "reduced_chi2"):
            assert np.asarray(rows[name])[0] == pytest.approx(expected[name], rel=1e-6)
