from itertools import cycle

import matplotlib.pyplot as plt
import numpy as np
from astropy.table import Table

LEAST_STARS = 10
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000")
PANELS = {"rrlyrae": "Sparse RR Lyrae stars", "surveys": "Stars of any kind"}

figure, axes = plt.subplots(1, 2, figsize=(9, 5.4), sharey=True)
for ax, (name, title) in zip(axes, PANELS.items(), strict=True):
    table = Table.read(f"../tables/periods_{name}_reliability.csv", format="ascii.csv")
    table = table[table["number"] >= LEAST_STARS]
    ax.plot([0, 1], [0, 1], "k--", linewidth=0.8)
    styles = zip(dict.fromkeys(table["stars"]), cycle(COLOURS), cycle("osD^vPX"))
    for stars, colour, marker in styles:
        own = table[table["stars"] == stars]
        points, style = (
            (own["probability"], own["right"]),
            {"color": colour, "marker": marker},
        )
        ax.plot(*points, linewidth=1, markersize=4, label=stars, **style)
        ax.scatter(*points, s=5 * np.sqrt(own["number"]), alpha=0.7, **style)
    ax.set(title=title, xlabel="probability")
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2, fontsize="small")
axes[0].set_ylabel("share of right periods")
