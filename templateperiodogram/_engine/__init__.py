"""From plain arrays to power. Nothing here imports astropy.

Read `reference` first: it is the paper (Hoffman, VanderPlas, Hartman & Bakos 2021) in
plain NumPy. The rest computes the same thing quickly, and "Eq." is always the paper's.

=======================  ===========================================  ===========
`inputs`                 the template's alpha_n, the weights, and YY  Eqs. 3, 16
`sums`                   the sums over the data                       Eqs. 59-63
`solvers.polynomials`    YM and MM, as polynomials in psi             Eqs. 73, 77
`solvers`                the theta_2 with the highest power           Eqs. 56-58
`solvers.roots`          the same, by the paper's root-finding        Eqs. 80-85
`block`, `search`        all of that, over a grid of frequencies      Eq. 2
=======================  ===========================================  ===========

The phase convention is the paper's. The model is (Eq. 17)::

    theta_1 M(omega t - theta_2) + theta_3,    with psi = exp(i theta_2),

or ``M(f t - phase)`` in cycles, where ``phase = theta_2 / (2 pi)`` is a lag from t = 0.
In the kernels, `theta` is theta_2. With ``a_n = 2 alpha_n = c_n + i s_n`` (Eq. 33)::

    M(omega t - theta_2) = Re sum a_n psi**n exp(-i n omega t),

so the sums over the data carry ``exp(-i n omega t)``, and polynomials ``psi**n``.
"""
