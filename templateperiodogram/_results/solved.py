"""What follows from an inference, worked out when it is first needed."""

import functools
from typing import Any

import numpy as np

from .._data.lightcurve import LightCurve
from .._data.parsing import Data, Floats
from .._inference.answer import Inference, has_period
from .._inference.final import final_fit
from .._leastsquares import parameters
from .._leastsquares.model import Model
from .._leastsquares.spectrum import Spectrum, spectrum_of
from .._measure.best_fit import OwnFit
from .._measure.ephemeris import Ephemeris
from .._measure.folding import Fold, Removed
from .._measure.own import OwnCurve, has_eclipses
from .._measure.timings import Timings
from .._migrations.versions import release
from .._model.assumptions import ASSUMED, adapted, fingerprint
from .._model.fit import Fit
from .._model.fitting.fitter import Starts
from .._signals.modes import Mode, Modes
from . import candidates

_WAVES_FOR_A_NOTE = 4  # of which some may be harmonics or trends


class Solved:
    """The private half of `Posterior`. Its numbers have no units, and all read `_fit`."""

    def __init__(
        self, curve: LightCurve, model: Model, found: Inference, normalization: str
    ) -> None:
        self._curve, self._model = curve, model
        self._found, self._normalization = found, normalization
        self._meta: dict[str, Any] = {}
        self._removed = Removed()
        self._version: str | None = release()

    @property
    def _has_period(self) -> bool:
        return has_period(self._found.kinds)

    @property
    def _is_given(self) -> bool:
        """Whether the user gave the period, so that it has no probability."""
        return bool(np.isnan(self._found.candidates.probability[0]))

    @property
    def _frequency(self) -> Floats:
        return self._found.candidates.frequency / self._curve.day

    @property
    def _period_error(self) -> Floats:
        return self._found.candidates.frequency_error / self._curve.day / self._frequency**2

    @functools.cached_property
    def _fit(self) -> Fit:
        return self._fit_of(0)

    @functools.cached_property
    def _own(self) -> OwnCurve:
        template, epoch = self._found.candidates.template[0], self._found.epoch
        return OwnCurve(self._curve, self._model, template, self._fit, epoch)

    @functools.cached_property
    def _best_fold(self) -> Fold:
        return Fold.of_own(self._own, self._model)

    @property
    def _template(self) -> Any:
        templates = self._model.templates
        return templates[self._found.candidates.template[0] % len(templates)]

    @functools.cached_property
    def _ephemeris(self) -> Ephemeris:
        return self._ephemeris_of(0)

    @property
    def _epoch_error(self) -> float:
        is_given = self._found.epoch is not None
        return np.nan if is_given else self._own.phase_error / self._own.frequency

    @functools.cached_property
    def _period_change(self) -> tuple[float, float]:
        return Timings.of(self._best_fold, self._ephemeris).period_change(
            self._ephemeris.period
        )

    def _modes(self, most: int, others: Floats | float = 0.0) -> Modes:
        low, high = self._found.searched or (0, 0)
        return Modes.of(self._own, high * (high > low), most, others)

    @property
    def _first_mode(self) -> Mode:
        """As the search knows it."""
        own, found = self._own, self._found.candidates
        draws = np.ptp(own.draws(own.grid, own.main), axis=1)
        kind = (
            "eclipse" if own.has_eclipses else "irregular" if self._is_irregular else "wave"
        )
        numbers = found.frequency[0], found.frequency_error[0], draws[0], draws.std()
        return Mode(*numbers, np.nan, np.nan, np.nan, found.probability[0], "f1", kind)

    @functools.cached_property
    def _other_signal(self) -> Mode | None:
        """The strongest of the first few, which are quicker to find than all of them."""
        if not self._has_period or self._is_irregular:
            return None
        modes = self._modes(_WAVES_FOR_A_NOTE)
        if len(modes.joint.waves.free) == 1 and not self._own.wander:
            return None
        rows = [x for x in modes.rows(self._first_mode)[1:] if x.kind != "combination"]
        return max(rows, key=lambda row: row.amplitude, default=None)

    @property
    def _is_irregular(self) -> bool:
        """Whether its cycles all differ, as those of spots do."""
        scatter = self._template.prior.scatter if self._template.prior else 0
        return bool(self._own.wander and scatter >= ASSUMED.changes.irregular)

    def _fit_of(self, row: int) -> Fit:
        found = self._found.candidates
        start = Starts.of_row(found.start[row], found.change[row])
        eclipses = has_eclipses(self._model, found.template[row])
        return final_fit(
            self._curve,
            self._model,
            start,
            has_eclipses=eclipses,
            repeats=self._has_period or self._is_given,
        )

    def _ephemeris_of(self, row: int) -> Ephemeris:
        own, template = self._own, self._found.candidates.template[row]
        if row:
            own = OwnCurve(self._curve, self._model, template, self._fit_of(row))
        member = self._model.templates[template % len(self._model.templates)]
        library = adapted(ASSUMED, self._model.templates).library
        kind = library.trained_as.get(fingerprint(member), "")
        return Ephemeris(own, float(np.nan_to_num(self._period_error[row])), kind)

    def _probable(self, least: float) -> list[tuple[float, Ephemeris]]:
        """The first candidate, and the others with at least this probability."""
        probability = np.nan_to_num(self._found.candidates.probability, nan=1)
        rows = [row for row, p in enumerate(probability) if not row or p >= least]
        return [(probability[row], self._ephemeris_of(row)) for row in rows]

    def _fold(self, row: int) -> Fold:
        return Fold.of_own(self._ephemeris_of(row).own, self._model)

    def _spectrum(self) -> Spectrum:
        return spectrum_of(
            candidates.ignoring(self._best_fold.curve, self._best_fold.outliers),
            self._model.only(self._model.templates.index(self._template)),
            self._found.scanned / self._curve.day,
            self._frequency,
        )

    def _row(self, row: int) -> tuple[parameters.Fit, Data]:
        """A candidate's fit, and the power of its template. The first is the star's own."""
        found, fold, model = self._found.candidates, self._best_fold, self._model
        outliers = found.outliers[row] > 0.5 if row else fold.outliers
        fit, power = candidates.least_squares(
            fold.curve, model, self._found, row, outliers, self._normalization
        )
        if not row:
            error = found.frequency_error[0] / self._curve.day
            fit = OwnFit.of(self._own, fold, model, float(fit.best.power), error)
        return fit, power

    def _rows(self, count: int) -> dict[str, Any]:
        """The columns of the first of `Posterior.candidates`, with no units."""
        return candidates.columns([self._row(row) for row in range(count)], self._found)
