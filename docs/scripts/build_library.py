"""Fit the library's templates and priors, and rewrite templateperiodogram/_templates/data.

python docs/scripts/build_library.py

The RR Lyrae shapes are released, so they are kept, and only their priors are fitted.
`held_out` builds everything again without some of the stars, to score those stars with.
"""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rrlyrae_shapes
from astropy import units as u

import templateperiodogram as tp
from templateperiodogram._data.lightcurve import LightCurve
from templateperiodogram._templates.training.describing import train_kind, with_priors
from templateperiodogram._templates.training.stars import measure
from templateperiodogram.tests.real_data import labelled, stripe82

FOLDS = 5


class Kind(NamedTuple):
    """What a kind is trained on, and what is known of it beyond those stars."""

    survey: str
    n_templates: int
    n_harmonics: int
    periods: tuple  # days
    weight: float = 1.0
    # Stars that the surveys miss, as a share of the weight and changes to the prior.
    unseen: tuple = ()


def _unseen(share, period, width, **changes):
    return share, {"period": period, "period_width": width, "amplitude_slope": 0} | changes


_FAINT = {"amplitude": 0.01, "amplitude_width": 1.2}
CRTS, OGLE = "crts", "ogle_cepheids"
KINDS = {
    "cepheid": Kind(OGLE, 5, 10, (0.9, 130), 0.35, _unseen(0.3, 14, 0.7, amplitude=0.6)),
    "cepheid_overtone": Kind(OGLE, 2, 4, (0.24, 9), 0.15),
    "type2_cepheid": Kind(CRTS, 4, 8, (0.75, 110), 3.2),
    "anomalous_cepheid": Kind(CRTS, 2, 6, (0.35, 3), 0.9),
    "delta_scuti": Kind(CRTS, 2, 5, (0.03, 0.3), 2.0, _unseen(0.2, 0.07, 0.5, **_FAINT)),
    "contact_binary": Kind(CRTS, 7, 10, (0.16, 400), 1.5, _unseen(0.03, 10, 1.5)),
    "detached_binary": Kind(CRTS, 10, 24, (0.2, 300), 1.8, _unseen(0.15, 4, 1.2)),
    "rotational": Kind(CRTS, 6, 6, (0.15, 700), 1.3, _unseen(0.2, 8, 1.2, **_FAINT)),
    "long_period": Kind(CRTS, 3, 4, (20, 1500), 2.0),
}
# Sparse surveys find few binaries with narrow eclipses, so these shapes are models. Each
# has its width, ratio of depths, typical period and weight.
NARROW_BINARIES = (
    (0.12, 0.95, 1.3, 0.15),
    (0.075, 0.95, 2.2, 0.15),
    (0.04, 0.95, 4.5, 0.07),
    (0.06, 0.5, 3, 0.05),
    (0.075, 0.08, 2.2, 0.1),
    (0.04, 0.08, 4.5, 0.03),
)
RRLYRAE_WEIGHTS = {"rrab": 3.6, "rrc": 2.2}
# Surveys differ in their filters, and in which stars they find.
EXTRA_AMPLITUDE_WIDTH, EXTRA_PERIOD_WIDTH = 0.15, 0.05


@functools.cache
def measured(survey):
    """Each star's kind and measurements, in the order of the survey's list."""
    if survey == "stripe82":
        return [
            (f"rr{star.kind}", measure(LightCurve.parse(t, y, dy, bands), star.period, "r"))
            for star in stripe82()
            for t, y, bands, dy in [star.full(floor=0)]
        ]
    stars = []
    for star in labelled(survey):
        # One band, because most of these kinds were seen in only one.
        names, counts = np.unique(star.bands, return_counts=True)
        main = star.bands == names[counts.argmax()]
        curve = LightCurve.parse(star.t[main], star.y[main], star.dy[main])
        stars.append((star.kind, star.kind in KINDS and measure(curve, star.period, None)))
    return stars


def training_stars(kind, survey, fold):
    return [
        star
        for index, (label, star) in enumerate(measured(survey))
        if label == kind and index % FOLDS != fold
    ]


def rrlyrae(shapes, fold=None):
    """The banks of `shapes`, with the priors of the Stripe 82 stars."""
    return {
        kind: tuple(
            each.with_prior(each.prior.replace(weight=round(weight * each.prior.weight, 4)))
            for each in with_priors(
                kind, shapes[kind], training_stars(kind, "stripe82", fold)
            )
        )
        for kind, weight in RRLYRAE_WEIGHTS.items()
    }


def trained(name, fold=None):
    """One kind's bank, with its priors widened beyond what one survey sees."""
    kind = KINDS[name]
    bank = train_kind(
        name, training_stars(name, kind.survey, fold), kind.n_templates, kind.n_harmonics
    )
    share, changes = kind.unseen or (0, {})
    shapes = [(each, _widened(each.prior, kind.weight * (1 - share))) for each in bank]
    if share:
        like = min(shapes, key=lambda pair: abs(np.log(pair[1].period / changes["period"])))
        shapes.append(
            (like[0], like[1].replace(weight=round(kind.weight * share, 4), **changes))
        )
    if name == "detached_binary":
        shapes += [_narrow_binary(*row) for row in NARROW_BINARIES]
    return tuple(
        tp.Template(
            shape.cos.round(6),
            shape.sin.round(6),
            name=f"{name}_{rank}",
            scale="mag",
            period_range=kind.periods * u.day,
            prior=prior,
        )
        for rank, (shape, prior) in enumerate(shapes, 1)
    )


def _narrow_binary(width, ratio, period, weight):
    """A model shape, which varies in its eclipses' width, depth, spacing and form."""

    def coefficients(width=width, ratio=ratio, **changes):
        shape = tp.Template.eclipsing_binary(
            width, ratio, n_harmonics=n_harmonics, **changes
        )
        return np.array([shape.cos, shape.sin])

    n_harmonics = min(round(2.2 / width), 64)
    usual = coefficients()
    others = [
        coefficients(width=1.3 * width),
        coefficients(width=width / 1.3),
        coefficients(ratio=abs(ratio - (0.12 if ratio > 0.8 else 0.25))),
        coefficients(secondary_phase=0.5 + 0.08 * width),
        coefficients(flat=0.2),
    ]
    prior = tp.Prior(
        "detached_binary",
        weight=weight,
        period=period,
        period_width=0.7,
        amplitude=0.45,
        amplitude_width=0.45,
        scatter=0.025,
        misfit=0.05,
        variations=((others - usual) / np.sqrt(np.sum(usual**2) / 2)).round(4),
    )
    return tp.Template(*usual), prior


def _widened(prior, weight):
    return prior.replace(
        weight=round(weight * prior.weight, 4),
        period_width=round(np.hypot(prior.period_width, EXTRA_PERIOD_WIDTH), 4),
        amplitude_width=round(np.hypot(prior.amplitude_width, EXTRA_AMPLITUDE_WIDTH), 4),
    )


@functools.cache
def _rrlyrae_fits():
    return [(star, rrlyrae_shapes.fit(star)) for star in stripe82()]


@functools.cache
def held_out_shapes(fold):
    fits = _rrlyrae_fits()
    return rrlyrae_shapes.build([fit for i, fit in enumerate(fits) if i % FOLDS != fold])


@functools.cache
def held_out(fold):
    """The banks by kind, without the stars whose index leaves this remainder."""
    banks = rrlyrae(held_out_shapes(fold), fold) | {
        name: trained(name, fold) for name in KINDS
    }
    return banks | {"other_periodic": tp.load_templates("other_periodic")}


if __name__ == "__main__":
    folder = Path(tp.__file__).parent / "_templates" / "data"
    released = {kind: tp.load_templates(kind) for kind in RRLYRAE_WEIGHTS}
    for name, bank in (rrlyrae(released) | {name: trained(name) for name in KINDS}).items():
        tp.save_templates(bank, folder / f"{name}.ecsv", overwrite=True)
