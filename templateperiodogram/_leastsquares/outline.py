"""A few short shapes that stand for a bank, when a grid is screened for peaks."""

from typing import NamedTuple

import numpy as np

from .._data.parsing import Floats
from .._engine.inputs import Problem, with_shapes
from .._engine.solvers.estimate import FINELY_SAMPLED
from .._templates import fourier

_KEPT_POWER = 0.975


class Outline(NamedTuple):
    """The arrays have a value for each of the problem's shapes."""

    problem: Problem
    sharpness: Floats  # q, of the sharpest template that the shape stands for
    error: Floats  # in units of the rms: how far a template can be from the nearest sample


def outline(problem: Problem) -> Outline:
    """The centres of the families, without their weakest harmonics."""
    inputs, families = problem.inputs, problem.inputs.families
    scales = np.sqrt([band.w.sum() for band in problem.bands])[:, None]
    shapes = inputs.series[..., 1:] * scales
    power = (abs(shapes) ** 2).sum(axis=1)
    power /= power.sum(axis=1, keepdims=True)
    degree = (np.cumsum(power[families.centres], axis=1) < _KEPT_POWER).sum(axis=1) + 1
    kept = (fourier.harmonics(shapes) <= degree[:, None])[:, None]
    members = np.split(families.order, families.edges[1:-1])
    likeness = np.array(
        [
            fourier.overlaps(short[None], shapes[own])[0].min()
            for short, own in zip(shapes[families.centres] * kept, members, strict=True)
        ]
    )
    q = power @ fourier.harmonics(shapes) ** 2
    sharpness = np.array([q[own].max() for own in members])
    short = with_shapes(
        problem, families.centres, inputs.series[families.centres, :, 1:] * kept
    )
    n_phases = short.inputs.n_phases / np.where(degree <= FINELY_SAMPLED, 1, 2)
    error = np.sqrt(1 / likeness**2 - 1 + sharpness * (np.pi / n_phases) ** 2)
    return Outline(short, sharpness, error)
