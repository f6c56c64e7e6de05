"""Time that is stretched so that a steadily changing period becomes constant."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from .lightcurve import LightCurve


class Stretch(NamedTuple):
    """The ends of the data stay in place, so a period in stretched time is the mean one."""

    rate: Any  # dP/dt over P at the centre, for each unit of time
    centre: float
    half: float  # of the baseline

    @classmethod
    def of(cls, curve: LightCurve, rate: float) -> "Stretch":
        """`rate` is for each day."""
        return cls(rate / curve.day, curve.centre, curve.baseline / 2)

    def forward(self, t: Any) -> Any:
        if not np.any(self.rate):
            return t
        first, last = self._cycles(-self.half), self._cycles(self.half)
        share = (self._cycles(t - self.centre) - first) / (last - first)
        return self.centre + self.half * (2 * share - 1)

    def backward(self, t: Any) -> Any:
        if not self.rate:
            return t
        first, last = self._cycles(-self.half), self._cycles(self.half)
        cycles = first + (last - first) * ((t - self.centre) / self.half + 1) / 2
        return self.centre + np.expm1(self.rate * cycles) / self.rate

    def applied(self, curve: LightCurve) -> LightCurve:
        return dataclasses.replace(curve, t=self.forward(curve.t)) if self.rate else curve

    def _cycles(self, t: Any) -> Any:
        """Times the period at the centre. A falling period stops short of 0."""
        return np.log1p(np.maximum(self.rate * t, -0.99)) / self.rate
