"""The paper's periodogram against brute force, and the fast engine against the paper's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from templateperiodogram import Template, TemplatePeriodogram
from templateperiodogram._engine import reference
from templateperiodogram._engine.block import METHODS, BlockSolver
from templateperiodogram._engine.inputs import Families, build_problem
from templateperiodogram._engine.sums.summer import summed
from templateperiodogram._engine.workers import Workers

from .. import brute_force
from ..helpers import FREQUENCY, random_template, simulate

GRID = FREQUENCY + 0.217 * np.arange(-3, 4)

both_signs = pytest.mark.parametrize("positive", [False, True])
sizes = pytest.mark.parametrize(
    ("n_harmonics", "n_points"), [(1, 10), (2, 7), (3, 30), (6, 500), (10, 40)]
)


def star(n_harmonics, n_points):
    template = random_template(np.random.default_rng(n_points), n_harmonics)
    return template, simulate(n_points, template, seed=n_harmonics)


def by_the_paper(data, template, positive):
    """One `Solution` that holds an array for each field."""
    solutions = [
        reference.periodogram(*data, template.cos, template.sin, omega, positive=positive)
        for omega in 2 * np.pi * GRID
    ]
    return reference.Solution(*np.transpose(solutions))


def assert_same_phase(cycles, theta_2):
    assert_allclose(np.exp(2j * np.pi * cycles), np.exp(1j * theta_2), atol=1e-5)


@both_signs
@sizes
def test_the_reference_finds_the_optimum(n_harmonics, n_points, positive):
    template, (t, y, dy) = star(n_harmonics, n_points)
    best = by_the_paper((t, y, dy), template, positive)
    expected = [
        brute_force.power(t, y, dy, f, template, negative=not positive) for f in GRID
    ]
    assert_allclose(best.power, expected, rtol=0, atol=1e-9)

    shape = brute_force.shape_at(template, np.outer(t, GRID) - best.theta_2 / (2 * np.pi))
    chi2 = dy**-2 @ (y[:, None] - best.theta_1 * shape - best.theta_3) ** 2
    chi2_0 = dy**-2 @ (y - np.average(y, weights=dy**-2)) ** 2
    assert_allclose(1 - chi2 / chi2_0, expected, rtol=0, atol=1e-9)
    if positive:
        assert (best.theta_1 > 0).all()


def test_the_reference_ignores_last_harmonics_that_are_zero():
    data, template = simulate(20), Template([1, 0.4], [0.2, -0.3])
    c, s = np.pad(template.cos, (0, 2)), np.pad(template.sin, (0, 2))
    found = reference.periodogram(*data, c, s, 2 * np.pi * FREQUENCY)
    expected = brute_force.power(*data, FREQUENCY, template, negative=True)
    assert found.power == pytest.approx(expected, abs=1e-9)


@both_signs
@sizes
def test_the_engine_has_the_papers_power_and_phase(n_harmonics, n_points, positive):
    template, (t, y, dy) = star(n_harmonics, n_points)
    expected = by_the_paper((t, y, dy), template, positive)
    problem = build_problem(
        t,
        y,
        dy**-2,
        band=np.zeros(n_points, np.intp),
        shapes=(template.cos - 1j * template.sin)[None, None],
        colours=None,
        families=Families.of_one_each(1),
        free_amplitudes=False,
        free_phases=False,
        fit_mean=True,
        center_data=True,
        positive=positive,
    )
    for method in METHODS:
        with summed(problem.bands, n_harmonics, GRID, method, Workers()) as sums:
            solver = BlockSolver(problem, method, with_phases=True)
            found = solver(sums.at_any_frequencies(method))
        assert_allclose(found.power, expected.power, rtol=0, atol=1e-7)
        if positive or n_harmonics > 1:  # An inverted sinusoid is just a shifted one.
            assert_same_phase(found.phase[:, 0], expected.theta_2)


@both_signs
@pytest.mark.parametrize(("n_harmonics", "n_points"), [(2, 7), (6, 500), (10, 40)])
def test_the_package_has_the_papers_parameters(n_harmonics, n_points, positive):
    template, data = star(n_harmonics, n_points)
    expected = by_the_paper(data, template, positive)
    search = TemplatePeriodogram(
        *data, template=template, allow_negative_amplitudes=not positive
    )
    found = [search.model_parameters(frequency) for frequency in GRID]
    assert_allclose([fit.amplitude for fit in found], expected.theta_1, rtol=1e-5)
    assert_same_phase(np.array([fit.phase for fit in found]), expected.theta_2)
    assert_allclose([fit.offset for fit in found], expected.theta_3, rtol=0, atol=1e-5)
