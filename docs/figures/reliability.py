import matplotlib.pyplot as plt
import numpy as np
from astropy.table import Table

LEAST_STARS = 10
PANELS = {"rrlyrae": "Sparse RR Lyrae stars", "surveys": "Stars of any kind"}

figure, axes = plt.subplots(1, 2, figsize=(9, 5.4), sharey=True)
for ax, (name, title) in zip(axes, PANELS.items(), strict=True):
    table = Table.read(f"../tables/periods_{name}_reliability.csv", format="ascii.csv")
    table = table[table["number"] >= LEAST_STARS]
    ax.plot([0, 1], [0, 1], "k--", linewidth=0.8)
    for stars in dict.fromkeys(table["stars"]):
        own = table[table["stars"] == stars]
        points = own["probability"], own["right"]
        (line,) = ax.plot(*points, linewidth=1, label=stars)
        ax.scatter(*points, s=5 * np.sqrt(own["number"]), color=line.get_color(), alpha=0.7)
    ax.set(title=title, xlabel="probability")
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2, fontsize="small")
axes[0].set_ylabel("share of right periods")
