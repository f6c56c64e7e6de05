"""Sums, polynomials and solvers, on plain arrays. Nothing here imports astropy."""
