"""A brief search, which is enough for a star that plainly has no period."""

import numpy as np

from .._data.parsing import Floats
from .._model.fitting.fitter import APERIODIC, CONSTANT
from .._model.hypotheses import Hypotheses
from .._model.star import DIPS
from .._search.boxes import BRIEF
from .eclipses import eclipse_masses
from .evidence import Integrator, Masses
from .templates import TemplateScan

# These were set with ``docs/scripts/exits.py``, which measures what they lose.
_STEADY = -3.0  # the least log odds that the star is constant, against aperiodic
_PROMISING = -3.5  # the log odds of a peak against no period, that call for a whole search
# The log odds of a signal that is too weak to show. It is the median that whole searches
# give to such stars.
_UNSEEN = -3.0
_LEAST_POINTS = 60  # With fewer, a few points can make a period, and no spectrum shows it.
_LEAST_CYCLES = 2000  # over the baseline. A narrower search is quick as it is.


def brief_search(
    space: Hypotheses, integrator: Integrator, whole: TemplateScan, nulls: Floats, n: int
) -> tuple[TemplateScan, Masses] | None:
    """The few peaks that were fitted, or None if the star needs the `whole` scan."""
    star = space.star
    if (
        nulls[CONSTANT] - nulls[APERIODIC] < _STEADY
        or star.role == DIPS
        or star.size < _LEAST_POINTS
        or np.ptp(space.scanned[space.alive]) * star.baseline < _LEAST_CYCLES
        or len(whole.shortlist.obvious)
    ):
        return None
    scan = TemplateScan(space, integrator, star, whole=whole)
    masses, level = scan.scan(n), np.logaddexp.reduce(nulls) + _PROMISING
    if not -np.inf < masses.top < level:
        return None
    eclipses = eclipse_masses(space, integrator, [star], masses, nulls.max(), BRIEF)
    masses = Masses.joined(masses, *eclipses)
    return (scan, masses) if masses.top < level else None


def unseen(space: Hypotheses, nulls: Floats) -> Floats:
    """By template, the log mass of all that a brief search did not fit."""
    share = np.where(space.alive, space.periods.share, 0)
    return np.logaddexp.reduce(nulls) + _UNSEEN + np.log(share + 1e-300)
