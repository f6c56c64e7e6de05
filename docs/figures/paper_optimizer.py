import matplotlib.pyplot as plt
import numpy as np
from binary import GRID, SHAPE, T, Y, periodogram
from scipy.optimize import least_squares


def optimized_power(frequency):
    def residuals(parameters):
        amplitude, phase, offset = parameters
        return offset + amplitude * SHAPE(frequency * T - phase) - Y

    start, bounds = [np.ptp(Y), 0, Y.mean()], ([0, -np.inf, -np.inf], np.inf)
    return 1 - np.mean(least_squares(residuals, start, bounds=bounds).fun ** 2) / Y.var()


frequency = GRID[::50]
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
