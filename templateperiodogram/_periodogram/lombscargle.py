"""What only programs written for astropy's periodograms need."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._data.lightcurve import LightCurve
from .._data.parsing import Floats, check_choice, listing, warn
from .._engine.block import METHODS
from .._leastsquares.model import Model

#: Astropy's other methods. They all compute one thing, so the quickest stands for them.
_OTHER_METHODS = ("cython", "scipy", "chi2", "fastchi2", "flexible")
#: The options of its fast methods, which set how near they come to the exact power.
_METHOD_OPTIONS = ("algorithm", "trig_sum_kwds", "use_fft")
#: The options of its free shapes, and the value with which each asks for nothing.
_SHAPE_OPTIONS = {
    "nterms": 1,
    "nterms_base": 1,
    "nterms_band": None,
    "reg_base": None,
    "reg_band": None,
    "regularize_by_trace": True,
}


class LikeLombScargle:
    _curve: LightCurve
    _model: Model

    #: The names that ``method`` takes.
    available_methods = (*METHODS, *_OTHER_METHODS)

    @property
    def fit_mean(self) -> bool:
        """Whether the offset is fitted at each frequency."""
        return self._model.fit_mean

    @fit_mean.setter
    def fit_mean(self, value: bool) -> None:
        self._change_model(fit_mean=bool(value))

    @property
    def center_data(self) -> bool:
        """Whether the weighted mean is subtracted first."""
        return self._model.center_data

    @center_data.setter
    def center_data(self, value: bool) -> None:
        self._change_model(center_data=bool(value))

    def _change_model(self, **changes: Any) -> None:
        self._model = dataclasses.replace(self._model, **changes)
        vars(self).pop("_problem", None)

    def _subtracted_means(self) -> Floats:
        """What ``center_data`` takes from each band."""
        band, weight = self._curve.band, self._curve.weight
        means = np.bincount(band, weight * self._curve.y) / np.bincount(band, weight)
        return means if self.center_data else np.zeros_like(means)


def own_method(method: str, method_kwds: Any = None, sb_method: str = "auto") -> str:
    """The engine's method, from any of ours or astropy's."""
    if isinstance(method_kwds, str):  # LombScargleMultiband has sb_method in this place.
        method_kwds, sb_method = None, method_kwds
    check_choice(method, LikeLombScargle.available_methods, "method")
    check_choice(sb_method, LikeLombScargle.available_methods, "sb_method")
    if unknown := set(method_kwds or ()) - set(_METHOD_OPTIONS):
        raise ValueError(
            f"method_kwds takes {listing(_METHOD_OPTIONS)}, not {listing(unknown)}"
        )
    return method if method in METHODS else "auto"


def either(**spellings: Any) -> Any:
    """The value of an argument that has our name and astropy's."""
    given = [value for value in spellings.values() if value is not None]
    if len(given) > 1:
        raise TypeError(f"give {' or '.join(spellings)}, not both")
    return given[0] if given else None


def ignore_shape_options(options: Mapping[str, Any]) -> None:
    if unknown := set(options) - set(_SHAPE_OPTIONS):
        raise TypeError(f"unexpected keyword argument {listing(unknown)}")
    if given := [name for name, value in options.items() if value != _SHAPE_OPTIONS[name]]:
        message = (
            f"ignored {listing(given)}: the template sets the harmonics, "
            "and mode sets what several bands share"
        )
        warn([message], stacklevel=3)
