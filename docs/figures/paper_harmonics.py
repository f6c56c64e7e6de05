import matplotlib.pyplot as plt
import numpy as np
from astropy.timeseries import BoxLeastSquares, LombScargle
from binary import ERROR, FREQUENCY, GRID, T, Y, periodogram

import templateperiodogram as tp

figure, axes = plt.subplots(5, 2, figsize=(9, 9), width_ratios=(1, 2.5), sharex="col")
for h, (left, right) in zip((1, 2, 5, 10), axes, strict=False):
    tp.plot_folded(periodogram(h).best_fit(FREQUENCY), ax=left).set(title="", xlabel="")
    coarse = GRID[:: max(10 // h, 2)]  # Astropy's exact method is slow.
    free = LombScargle(T, Y, ERROR, nterms=h).power(coarse, method="chi2")
    right.plot(
        coarse, free, lw=0.6, color="C0", alpha=0.6, label="multi-harmonic Lomb-Scargle"
    )
    right.plot(GRID, periodogram(h).power(GRID), "k", lw=0.6, label="template")
    right.set_ylabel(f"power, H = {h}")
axes[0, 1].legend(loc="upper right", fontsize="small")

boxes = BoxLeastSquares(T, -Y, ERROR)
coarse = GRID[::2]
found = boxes.power(1 / coarse, np.geomspace(0.03, 0.2, 6))
true = np.argmin(abs(coarse - FREQUENCY))
box = found.duration[true], found.transit_time[true]
phase = np.linspace(-0.5, 1, 600)
left, right = axes[-1]
for cycle in (-1, 0):
    left.plot(FREQUENCY * T % 1 + cycle, Y, "C0o", ms=3.5)
left.plot(phase, -boxes.model(phase / FREQUENCY, 1 / FREQUENCY, *box), "C0", lw=1)
left.set(xlabel="phase", ylabel="magnitude", ylim=axes[-2, 0].get_ylim())
right.plot(coarse, found.power / found.power.max(), "C1", lw=0.6)
right.set(xlabel="frequency", ylabel="box least squares")
for ax in axes[:, 1]:
    ax.plot(FREQUENCY, 1.1, "v", color="C3")
    ax.set_ylim(0, 1.2)
