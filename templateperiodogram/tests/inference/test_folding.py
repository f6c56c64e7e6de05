"""The box search's folds against boxes that are tried one by one."""

import numpy as np
import pytest

from templateperiodogram._search.folding import SHORT, best_boxes


def transits(n_points, frequency, seed=0):
    random = np.random.default_rng(seed)
    t, weight = random.uniform(-13, 13, n_points), random.uniform(0.5, 2, n_points)
    y = random.normal(1.0 * (abs(frequency * t % 1 - 0.3) < 0.03), 0.1)
    return t, weight, weight * (y - weight @ y / weight.sum())


def score_of(t, weight, pull, frequency, phase, width):
    inside = abs((frequency * t - phase + 0.5) % 1 - 0.5) < width / 2
    own = weight[inside].sum()
    return pull[inside].sum() ** 2 / (own * (1 - own / weight.sum()) + 0.1)


@pytest.mark.parametrize("frequency", [0.2, 1.3, 9.0])
def test_a_box_has_its_score_and_no_other_of_its_width_is_better(frequency):
    data, trials = transits(500, frequency), frequency * np.array([0.77, 1, 1.01])
    for f, score, phase, width in zip(
        trials, *best_boxes(*data, trials, rough=False), strict=True
    ):
        assert score == pytest.approx(score_of(*data, f, phase, width), rel=1e-4)
        count = max(int(3 / (SHORT * f ** (2 / 3))), 40)
        others = [score_of(*data, f, phase + k / count, width) for k in range(count)]
        assert max(others) < score * (1 + 1e-4)


@pytest.mark.parametrize("frequency", [0.4, 1.3])
def test_shared_folds_move_a_point_by_a_bin_at_most(frequency):
    data, count = transits(5000, frequency), int(3 / (SHORT * frequency ** (2 / 3)))
    trials = frequency + np.arange(-93, 70) * 2 / (count * 26)
    exact, rough = (best_boxes(*data, trials, rough=x) for x in (False, True))
    assert not np.allclose(exact[0], rough[0], rtol=1e-4)
    assert abs(rough[0].argmax() - 93) <= 1
    assert rough[1, 93] == pytest.approx(0.3, abs=1.5 / count)
    # A blur of a bin to each side moves at most half a bin's points out of the dip.
    assert rough[0, 93] > exact[0, 93] * (1 - 0.5 / (0.06 * count)) ** 2
