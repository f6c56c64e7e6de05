import matplotlib.pyplot as plt
import numpy as np
from binary import GRID, SHAPE, T, Y, periodogram
from scipy.optimize import minimize


def optimized_power(frequency):
    harmonics = 2j * np.pi * np.arange(1, SHAPE.n_harmonics + 1)
    terms = (SHAPE.cos - 1j * SHAPE.sin) * np.exp(np.outer(frequency * T, harmonics))

    def chi2(parameters):
        """The sum of squares, and its gradient."""
        amplitude, phase, offset = parameters
        shifted = terms * np.exp(-phase * harmonics)
        shape, slope = shifted.real.sum(axis=1), -(shifted @ harmonics).real
        residuals = offset + amplitude * shape - Y
        gradient = shape @ residuals, amplitude * slope @ residuals, residuals.sum()
        return residuals @ residuals, 2 * np.array(gradient)

    start, bounds = [np.ptp(Y), 0, Y.mean()], [(0, None), (None, None), (None, None)]
    return 1 - minimize(chi2, start, jac=True, bounds=bounds).fun / len(Y) / Y.var()


frequency = GRID[::16]
exact, found = (
    periodogram(10).power(frequency),
    np.array([*map(optimized_power, frequency)]),
)

figure, ax = plt.subplots(figsize=(5.5, 4))
ax.plot(exact, found, ".", ms=4)
ax.axline((0, 0), slope=1, color="k", lw=0.6)
ax.set(xlabel="template periodogram", ylabel="non-linear optimizer")
better, worse = np.mean(found > exact + 1e-7), np.mean(found < exact - 1e-3)
ax.set_title(
    f"The optimizer is better at {better:.0%}, and worse at {worse:.0%}", fontsize=10
)
