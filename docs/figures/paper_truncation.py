import matplotlib.pyplot as plt
import numpy as np
from binary import GRID, periodogram

full = periodogram(10).power(GRID)
figure, axes = plt.subplots(1, 4, figsize=(9, 2.8), sharex=True, sharey=True)
for h, ax in zip((1, 2, 5, 8), axes, strict=True):
    power = periodogram(h).power(GRID)
    ax.plot(full, power, ".", ms=2)
    ax.axline((0, 0), slope=1, color="k", lw=0.6)
    ax.set_title(f"H = {h}, correlation {np.corrcoef(full, power)[0, 1]:.2f}", fontsize=10)
    ax.set_xlabel("power at H = 10")
axes[0].set_ylabel("power at H")
