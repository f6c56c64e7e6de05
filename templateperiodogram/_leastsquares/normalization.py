"""The four normalizations of the power, as functions of the standard one."""

import numpy as np

from .._data.parsing import Floats

NORMALIZATIONS = ("standard", "model", "log", "psd")


def normalize(power: Floats, normalization: str, chi2_0: float) -> Floats:
    """Convert standard powers, in place."""
    if normalization == "standard":
        return power
    with np.errstate(divide="ignore"):
        if normalization == "model":
            power /= 1 - power
        elif normalization == "log":
            np.log1p(np.negative(power, out=power), out=power)
            np.negative(power, out=power)
        elif normalization == "psd":
            power *= 0.5 * chi2_0
    return power


def to_log(power: Floats, normalization: str) -> Floats:
    """``log(chi2_0 / chi2)``. A psd, which that does not determine, is left as it is."""
    with np.errstate(divide="ignore"):
        if normalization == "standard":
            return -np.log1p(-power)
    return np.log1p(power) if normalization == "model" else power


def from_log(log: Floats, normalization: str) -> Floats:
    """The inverse of `to_log`."""
    if normalization == "standard":
        return -np.expm1(-log)
    with np.errstate(over="ignore"):
        return np.expm1(log) if normalization == "model" else log
