"""The trigonometric sums, through which alone the data enter (Eqs. 59-63).

For each band they are ``W_k = sum w exp(-ik omega t)`` for k up to 2H, followed by
``U_k = sum w y exp(-ik omega t)`` for k up to H, with y about its mean. They are laid
out as ``[tile, band, row, real or imaginary, lane]``.

U_k is the paper's ``YC_k - i YS_k``, its YC with a tilde (Eqs. 62, 63 and 77). Its
matrices CC, CS and SS (Eqs. 59-61) are never formed, since the W_k hold them all: with
tildes, ``CC_nm = W_(n+m) - W_n W_m`` and ``CS_nm = W_(n-m) - W_n conj(W_m)`` (Eqs. 74-76).
"""
