"""The answer: a star's period, its kind, and the probability that they are right."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from astropy.table import QTable

from .._data.lightcurve import LightCurve
from .._data.parsing import Data, Floats
from .._engine.progress import progress_bar
from .._engine.workers import Workers
from .._inference.answer import likeliest, periodic
from .._inference.infer import infer
from .._io.archives.joining import remarks
from .._io.archives.synchronizing import check_in_step
from .._leastsquares.choosing import model_of
from .._leastsquares.model import Model
from .._leastsquares.options import SearchOptions
from .._measure.course import Course
from .._measure.folding import Removed
from .._measure.own import has_eclipses
from .._migrations import posteriors
from .._migrations.pickles import public
from .._model.hypotheses import assumed_scale
from .._report import wording
from .._report.display import Answer
from .._report.notes import Finding, guessed_scale, no_period, notes_on
from .._report.plots.style import pyplot
from .._report.plots.summary import SIZE, Summary, draw_summary, headline
from .._report.wording import Measured
from .._templates.kinds import families, vsx_type
from .._templates.library import as_bank
from . import state, tables
from .candidates import unfitted_columns
from .detrending import search_detrended
from .fit import TemplateFit
from .peak_table import tabulate
from .refining import refined
from .signals import Signals
from .solved import Solved

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PROBABLE = 0.02


@public
class Posterior(Solved):
    """The result of `find_period` and of `TemplatePeriodogram.posterior`.

    A star with no period still has a best periodic candidate, and then `probability`
    is small. ``print`` gives the answer in words, and a notebook shows it as a table.
    Posteriors can be pickled.

    Examples
    --------
    >>> import numpy as np
    >>> from templateperiodogram import find_period, load_templates
    >>> rng = np.random.default_rng(1)
    >>> t = rng.uniform(0, 300, 30)
    >>> mag = 17 + 0.7 * load_templates("rrab")[0]["r"](t / 0.58) + rng.normal(0, 0.03, 30)
    >>> found = find_period(t, mag, 0.03, template="rrlyrae")
    >>> print(f"{found.period:.3f} {found.kind} {found.probability:.2f}")
    0.580 rrab 1.00
    """

    @property
    def frequency(self) -> Data:
        """The most probable frequency, in cycles per unit of time."""
        return self._curve.as_frequency(self._frequency[0])

    @property
    def period(self) -> Data:
        """The most probable period. For a binary, it is that of the orbit."""
        return self._curve.as_duration(1 / self._frequency[0])

    @property
    def period_error(self) -> Data:
        """The standard deviation of `period`, if that is the right peak.

        It allows for scatter beyond the stated errors, and for the shape being unknown.
        """
        return self._curve.as_duration(self._period_error[0])

    @property
    def probability(self) -> float:
        """The probability that the star is periodic, and that `period` is right."""
        return float(self._found.candidates.probability[0])

    @property
    def kind(self) -> str:
        """The most probable kind.

        Unless `periodic` is above 0.5, it is ``"constant"`` or ``"aperiodic"``.
        """
        return likeliest(self._found.kinds)

    @property
    def periodic(self) -> float:
        """The probability that the star has any period."""
        return periodic(self._found.kinds)

    @property
    def notes(self) -> dict[str, str]:
        """What to know about this answer, as a sentence for each :ref:`name <notes>`.

        It is empty if all is well.
        """
        if not self._has_period:  # Then no curve is needed.
            scale = assumed_scale(self._curve, self._model)
            return no_period(is_given=self._is_given) | dict(
                [guessed_scale(scale)] * self._found.is_sign_unsure
            )
        return dict(notes_on(self._finding, self._other_signal, self._period_change))

    @property
    def kinds(self) -> dict[str, float]:
        """The probability of each kind, best first. They add up to 1."""
        return dict(self._found.kinds)

    @property
    def families(self) -> dict[str, float]:
        """The probability of each family of kinds, best first. They add up to 1.

        They are ``"pulsating"``, ``"eclipsing"``, ``"rotating"``, ``"constant"`` and
        ``"aperiodic"``. A family is often sure where the kind is not.
        """
        dips = has_eclipses(self._model, self._found.candidates.template[0])
        return families(self._found.kinds, has_eclipses=dips)

    @property
    def vsx_type(self) -> str:
        """The type of `kind` in the AAVSO's Variable Star Index, such as ``"RRAB"``."""
        return vsx_type(self.kind)

    @functools.cached_property
    def candidates(self) -> QTable:
        """The most probable periods, best first.

        The columns are those of `TemplatePeriodogram.peaks`, then ``probability`` and
        ``kind``, which is the likeliest at that period. ``template`` is that kind's
        likeliest, and ``power`` is that of its least-squares fit, without the outliers. The
        first row's other numbers are those of `best_fit`.
        """
        return tabulate(self._curve, self._columns)

    @functools.cached_property
    def best_fit(self) -> TemplateFit:
        """The star's own curve, as a `TemplateFit`. Outliers have residuals, but no weight.

        Its ``model``, ``epoch`` and ``residuals`` are those of this result.
        """
        return TemplateFit(*self._row(0))

    @property
    def outliers(self) -> Floats:
        """Each input row's probability of being an outlier, or 1 if it was left out.

        A row of a table that holds several bands has the highest of their probabilities.
        The rows of joined tables follow each other.
        """
        own = self._found.outliers
        rows = tables.by_row(
            self._curve, self._fit.background.outliers if own is None else own
        )
        return np.nan_to_num(np.fmax.reduce(np.atleast_2d(rows)), nan=1)

    @property
    def residuals(self) -> Data:
        """For each input row, its value less `model`, `trend` and its source's level.

        It is NaN for a row that was left out. For a table with a column for each band,
        those are a first axis.
        """
        residuals = tables.by_row(self._curve, self._best_fold.residuals)
        return self._curve.as_difference(residuals)

    @property
    def wander(self) -> float:
        """How far the phase strays from a steady period: the root mean square, in cycles.

        It is 0 for a good clock.
        """
        return self._own.wander

    @property
    def meta(self) -> dict[str, Any]:
        """How a table or a file was read, as in `read_lightcurve`. Empty for arrays."""
        return self._meta

    @property
    def version(self) -> str | None:
        """The version of the package that made this result, or None before 0.4.0."""
        return self._version

    @property
    def epoch(self) -> Data:
        """A time of maximum light, or of the deepest eclipse, near the data's middle."""
        return self._curve.as_time(self._own.epoch)

    @property
    def epoch_error(self) -> Data:
        """The standard deviation of `epoch`, or NaN if you gave that yourself.

        It includes the doubt about the shape.
        """
        return self._curve.as_duration(self._epoch_error)

    @functools.cached_property
    def measurements(self) -> QTable:
        """The :ref:`numbers that describe the curve <measurements>`, for each band."""
        return tables.measurements(
            self._own, self._model, self._best_fold.outliers, self.meta.get("arbitrary", {})
        )

    def model(self, t: Data, bands: Data = None) -> Data:
        """The star's own curve at any times, without its `trend`.

        It has the library's shape where there are few points, and is free where there are
        many. It follows any changes of the phase and the amplitude.

        Parameters
        ----------
        t : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`
            The times, of the same kind as the data's.
        bands : band or array-like, optional
            One band, or one for each time. By default, every band of `measurements`.

        Returns
        -------
        ndarray or `~astropy.units.Quantity`
            Of the shape of ``t``. Without ``bands``, data in several bands add a first
            axis.
        """
        return tables.model(self._own, self._model, t, bands)

    def trend(self, t: Data) -> Data:
        """The slow changes and the steps in level beneath the signal. Most stars have none.

        Parameters
        ----------
        t : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`
            The times, of the same kind as the data's.

        Returns
        -------
        ndarray or `~astropy.units.Quantity`
            What to add to `model`. For fluxes, it is for the band that counts most.
        """
        times = self._curve.times(t, lenient=True)
        return self._curve.as_difference(self._course.trend(times, self._own.main))

    def predict(self, start: Data, stop: Data) -> QTable:
        """The epochs between two times.

        Parameters
        ----------
        start, stop : float, `~astropy.units.Quantity` or `~astropy.time.Time`
            Times of the same kind as the data's, with at most 1e7 epochs between them.

        Returns
        -------
        `~astropy.table.QTable`
            ``cycle`` counts from `epoch`. ``time_error`` is the standard deviation of
            ``time``. It grows with the period's error, and as real stars of this kind
            wander. It allows for each candidate with a probability of 0.02 or more.
        """
        return tables.predicted(self._probable(_PROBABLE), start, stop)

    def when_to_observe(self, times: Data) -> QTable:
        """Rank times by how well a measurement would tell the `candidates` apart.

        Parameters
        ----------
        times : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`
            Those at which you could observe, of the same kind as the data's.

        Returns
        -------
        `~astropy.table.QTable`
            Best first: ``time``, and ``separation``, which is the bits of information that
            one measurement with the usual error would give. One bit settles the choice
            between two equal candidates. With bands, ``band`` is the best one to use.
        """
        return tables.to_observe(self._probable(_PROBABLE / 10), times)

    def at(self, period: Data) -> "Posterior":
        """The result for another peak, refined and fitted anew.

        Parameters
        ----------
        period : float or `~astropy.units.Quantity`
            The nearest of `candidates` is taken if it lies within 1%, and otherwise the
            best peak within 1%.

        Returns
        -------
        Posterior
            Its `kinds` assume that peak. Its `probability` is still the one that the peak
            had among all periods, or an upper limit if it was no candidate.
        """
        found = Posterior(*refined(self, period), self._normalization)
        found._removed, found._meta = self._removed, dict(self.meta)
        return found

    def timings(self, per: Any = None, others: Any = None) -> QTable:
        """The times of maximum light, or of the deepest eclipse, as the data show them.

        Parameters
        ----------
        per : {"cycle", "season"}, float or `~astropy.units.Quantity`, optional
            One timing for each cycle, season or length of time that has enough points. By
            default, for each cycle where many are well covered, and else for each season.
        others : table or dict, optional
            Published epochs, with ``time`` on the data's clock, and ``time_error``. One
            whose cycle cannot be counted is refused.

        Returns
        -------
        `~astropy.table.QTable`
            ``cycle`` counts from `epoch`. ``time`` has the standard deviation
            ``time_error``. ``o_minus_c`` is ``time`` less ``epoch + cycle * period``. With
            ``others``, ``published`` marks those rows, and ``meta`` has the ``epoch``,
            ``period`` and ``period_change`` that fit all the rows, each with its error.
        """
        return tables.timings(self._best_fold, self._ephemeris, per, others)

    @property
    def period_change(self) -> float:
        """dP/dt, with no unit, from `timings`. It is NaN if there are fewer than three."""
        return self._period_change[0]

    @property
    def period_change_error(self) -> float:
        """The standard deviation of `period_change`. It allows for the star's jitter."""
        return self._period_change[1]

    def modes(self, harmonics: bool = False) -> QTable:
        """All significant signals, fitted together, strongest first.

        Parameters
        ----------
        harmonics : bool, optional
            Whether every wave has its own row. By default, a signal's harmonics are part
            of it, and of its amplitude.

        Returns
        -------
        `~astropy.table.QTable`
            :ref:`A row for each signal <modes>`. A star with no period has none.
        """
        has_signals = self._has_period or self._is_given
        rows = self._signals.rows(harmonics=bool(harmonics)) if has_signals else []
        return tables.modes(self._own, rows)

    def folded(self) -> QTable:
        """The data folded at `period`, with the model and the residuals.

        The model is that of `model`.

        Returns
        -------
        `~astropy.table.QTable`
            One row for each point that was searched, in the order given: ``time``,
            ``phase`` (0 at `epoch`), ``band``, ``value``, ``error`` (0 if there are none),
            ``model``, ``residual`` and ``outlier``. ``subtracted`` is what was taken from
            ``value``: trends, the levels of sectors, files or nights, and the signals that
            `prewhiten` removed. If the star has a `wander`, the phase follows it.
        """
        before = 0 if self._removed.values is None else self._removed.values
        return self._best_fold.table(before + self._curve.y - self._best_fold.curve.y)

    def prewhiten(self, *, template: Any = "other_periodic", **options: Any) -> "Posterior":
        """Subtract the model of `folded`, and search for another period.

        Parameters
        ----------
        template : str, `Template`, `MultibandTemplate` or sequence of those, optional
            The shapes to try. The default suits any period and amplitude, because a
            second signal is seldom like a whole star of a known kind.
        **options
            The arguments of `TemplatePeriodogram.posterior`. Those of the first search
            do not carry over.

        Returns
        -------
        Posterior
            Of what is left. If that has no period, its `kind` is ``"constant"`` or
            ``"aperiodic"``.
        """
        before = self._removed
        curve = self._best_fold.prewhitened(self._curve, before.periods)
        found = self._search(curve, template, SearchOptions(**options))
        given = self._curve.y + (0 if before.values is None else before.values)
        found._removed = Removed(
            values=given - found._curve.y,
            window=found._removed.window or before.window,
            periods=(*before.periods, float(1 / self._frequency[0])),
        )
        found.meta.update(self.meta)
        return found

    def plot(self, figure: "Figure | None" = None, *, title: str | None = None) -> "Figure":
        """Draw the data against time, the periodogram, and the two best candidates folded.

        The periodogram is the least-squares power of the first candidate's template, so
        its highest peak need not be the most probable. The models are as in `folded`.

        Parameters
        ----------
        figure : `~matplotlib.figure.Figure`, optional
            An empty figure to draw on. By default, a new one.
        title : str, optional
            The star's name.

        Returns
        -------
        `~matplotlib.figure.Figure`
        """
        if figure is None:
            figure = pyplot().figure(figsize=SIZE, layout="constrained")
        elif not hasattr(figure, "add_gridspec"):
            raise TypeError(
                f"figure must be a matplotlib Figure, not {type(figure).__name__}. "
                "To write a file, use plot().savefig(path)"
            )
        draw_summary(self._summary(), figure, title)
        return figure

    def __str__(self) -> str:
        return self._whole_answer().text()

    def _repr_html_(self) -> str:
        return self._whole_answer().html()

    def __repr__(self) -> str:
        return (
            f"<Posterior period={self.period:.8g} kind={self.kind!r} "
            f"probability={self.probability:.3f}>"
        )

    def __getstate__(self) -> dict[str, Any]:
        """With the numbers that were fitted, so that no later release changes them."""
        return state.pack(
            self._curve,
            self._model,
            found=self._found,
            fit=self._fit,
            columns=self._columns,
            best_fit=self.best_fit,
            normalization=self._normalization,
            meta=self.meta,
            removed=self._removed._asdict(),
            version=self._version,
        )

    def __setstate__(self, stored: dict[str, Any]) -> None:
        parts = posteriors.upgraded(state.unpack(stored))
        super().__init__(*(parts[x] for x in ("curve", "model", "found", "normalization")))
        self._fit, self._columns = parts["fit"], parts["columns"]
        self.best_fit, self._removed = parts["best_fit"], Removed(**parts["removed"])
        self._meta, self._version = parts["meta"], parts["version"]

    def _with_epoch(self, epoch: Data) -> "Posterior":
        """With the user's own, or as it is for None."""
        if epoch is None:
            return self
        time = self._curve.times(epoch, lenient=True)
        if time.ndim or not np.isfinite(time):
            raise ValueError(f"epoch must be one finite time, not {epoch}")
        inference = self._found._replace(epoch=float(time))
        found = Posterior(self._curve, self._model, inference, self._normalization)
        found._removed, found._meta = self._removed, self._meta
        return found

    def _describe(self, meta: dict[str, Any]) -> None:
        if self._has_period:
            check_in_step(meta, 1 / self._found.candidates.frequency[0])
        self._meta.update(meta)

    @property
    def _finding(self) -> Finding:
        searched, day, background = (
            self._found.searched,
            self._curve.day,
            self._fit.background,
        )
        return Finding(
            rows=tabulate(
                self._curve, unfitted_columns(self._curve, self._model, self._found)
            ),
            fold=self._best_fold,
            kinds=self.kinds,
            families=self.families,
            removed=self._removed,
            searched=searched and (day / searched[1], day / searched[0]),
            has_levels=bool(background.levels.any()),
            error_scales=background.error_scales,
            has_trend=self._has_period and bool(background.trend.any()),
            is_sign_unsure=self._found.is_sign_unsure,
            is_irregular=self._is_irregular,
        )

    @property
    def _measured(self) -> Measured:
        own = self._own
        return Measured(
            self.measurements, self._epoch_error, own.has_eclipses, own.main, self._clock
        )

    @property
    def _clock(self) -> str | None:
        """The time system, or else the column of times, which then is all that is known."""
        name = self.meta.get("columns", {}).get("time")
        return self.meta.get("time_system") or (name and f"as in column {name!r}")

    def _answer(self) -> Answer:
        return wording.of_posterior(self._finding, self.notes, lambda: self._measured)

    def _whole_answer(self) -> Answer:
        """With the reader's notes, which the command prints as it reads."""
        answer, notes = self._answer(), "; ".join(remarks(self.meta))
        return answer._replace(facts=answer.facts + [("read", notes)] * bool(notes))

    def _summary(self) -> Summary:
        found, folds = self._finding, [self._best_fold]
        if found.has_period and not found.is_given and len(found.rows) > 1:
            folds.append(self._fold(1))
        spectrum = None if found.is_given else self._spectrum()
        return Summary(headline(found), found.rows, folds, spectrum, self._course)

    @property
    def _course(self) -> Course:
        removed = self._removed.values if not self._removed.periods else None
        has_model = self._has_period or self._is_given
        return Course(self._own, self._best_fold, removed, has_model)

    @functools.cached_property
    def _columns(self) -> dict[str, Any]:
        return self._rows(len(self._frequency))

    @functools.cached_property
    def _signals(self) -> Signals:
        shapes, options = ["other_periodic", "planet_candidate"], SearchOptions(n=1)
        return Signals(self, lambda curve: self._search(curve, shapes, options))

    def _search(
        self, curve: LightCurve, template: Any, options: SearchOptions
    ) -> "Posterior":
        """Of other values at the same times."""
        curve, model = model_of(
            curve,
            as_bank(template),
            mode="shared_phase" if self._model.free_amplitudes else "shared",
            band_map=self._model.band_map,
            as_flux=assumed_scale(self._curve, self._model) == "flux",
        )
        return posterior_of(curve, model, options)


def posterior_of(
    curve: LightCurve,
    model: Model,
    options: SearchOptions,
    normalization: str = "standard",
    turned: Callable[[], Model] | None = None,
) -> Posterior:
    """Search a light curve. Every way of asking for a posterior comes here."""

    def search(curve: LightCurve) -> Posterior:
        with (
            progress_bar(100, show=options.progress) as report,
            Workers(options.n_threads, lambda x: report(100 * x)) as workers,
        ):
            found = infer(curve, model, options, workers, turned)
            report(100)
        return Posterior(curve, *found, normalization)

    curve = curve.with_error_floor(options.error_floor, assumed_scale(curve, model))
    if options.detrend is None:
        return search(curve)
    window = curve.one_duration(options.detrend, "detrend")
    found = search_detrended(
        curve, window, search, lambda x: x._best_fold if x._has_period else None
    )
    found._removed = Removed(curve.y - found._curve.y, window)
    return found
