"""The paper's periodogram in plain NumPy, in its notation and with its equation numbers.

This is section 2 of Hoffman, VanderPlas, Hartman & Bakos (2021): one band, at one
frequency. The fast engine is tested against it. Like the paper, it assumes that the
sampled template varies at every phase (MM > 0), which fails at frequency 0.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from .inputs import Floats


class Solution(NamedTuple):
    """The best model ``theta_1 M(omega t - theta_2) + theta_3`` (Eq. 17)."""

    power: float
    theta_1: float  # the amplitude
    theta_2: float  # the phase, in radians
    theta_3: float  # the offset


def periodogram(
    t: Floats,
    y: Floats,
    sigma: Floats,
    c: Floats,
    s: Floats,
    omega: float,
    *,
    positive: bool = False,
) -> Solution:
    """Fit the template ``M(x) = sum c_n cos(nx) + s_n sin(nx)`` (Eq. 16) at `omega`.

    The paper allows either sign of amplitude. With `positive`, theta_1 is at least 0.
    """
    w = sigma**-2.0 / np.sum(sigma**-2.0)
    ybar = w @ y
    YY = w @ (y - ybar) ** 2  # Eq. 3

    # Last harmonics that are zero do not count towards the degree.
    alpha = np.trim_zeros((c + 1j * s) / 2, "b")  # below Eq. 35
    H = len(alpha)
    n = np.arange(1, H + 1)

    # The sums: all that is needed of the data.
    cos, sin = np.cos(np.outer(n, omega * t)), np.sin(np.outer(n, omega * t))
    C, S = cos @ w, sin @ w
    CC = (cos * w) @ cos.T - np.outer(C, C)  # Eq. 59
    CS = (cos * w) @ sin.T - np.outer(C, S)  # Eq. 60
    SS = (sin * w) @ sin.T - np.outer(S, S)  # Eq. 61
    YC = cos @ (w * (y - ybar))  # Eq. 62
    YS = sin @ (w * (y - ybar))  # Eq. 63

    CC_tilde = (CC - SS) - 1j * (CS + CS.T)  # Eq. 74
    CS_tilde = (CC + SS) + 1j * (CS - CS.T)  # Eq. 75
    SS_tilde = (CC - SS) + 1j * (CS + CS.T)  # Eq. 76
    YC_tilde = YC - 1j * YS  # Eq. 77

    # MM' = psi**2H MM and YM' = psi**H YM are polynomials in psi = exp(i theta_2).
    mm = np.zeros(4 * H + 1, complex)
    for i, j in np.ndindex(H, H):  # Eq. 73
        plus, minus = n[i] + n[j], n[i] - n[j]
        mm[2 * H + plus] += alpha[i] * alpha[j] * CC_tilde[i, j]
        mm[2 * H + minus] += 2 * alpha[i] * alpha[j].conj() * CS_tilde[i, j]
        mm[2 * H - plus] += alpha[i].conj() * alpha[j].conj() * SS_tilde[i, j]
    ym = np.zeros(2 * H + 1, complex)
    ym[H + n] = alpha * YC_tilde  # Eq. 77
    ym[H - n] = alpha.conj() * YC_tilde.conj()
    MM_prime, YM_prime = Polynomial(mm), Polynomial(ym)

    # The power is stationary at this polynomial's roots. The paper gives its degree as
    # 6H - 1, but that coefficient cancels, and holds only rounding error.
    condition = 2 * MM_prime * YM_prime.deriv() - YM_prime * MM_prime.deriv()  # Eq. 85
    roots = condition.cutdeg(6 * H - 2).roots().astype(complex)

    # Move each root onto the unit circle, and keep the best.
    theta_2 = np.angle(roots) % (2 * np.pi)
    psi = np.exp(1j * theta_2)
    MM = (MM_prime(psi) / psi ** (2 * H)).real
    YM = (YM_prime(psi) / psi**H).real
    P = YM**2 / (YY * MM)  # Eq. 56
    if positive:
        P[YM < 0] = -np.inf
    best = np.argmax(P)

    A = 2 * (alpha * psi[best] ** n).real  # Eqs. 33 and 35
    B = 2 * (alpha * psi[best] ** n).imag  # Eqs. 34 and 35
    Mbar = A @ C + B @ S  # Eq. 38
    theta_1 = YM[best] / MM[best]  # Eq. 50
    theta_3 = ybar - Mbar * theta_1  # Eq. 50
    return Solution(P[best], theta_1, theta_2[best], theta_3)
