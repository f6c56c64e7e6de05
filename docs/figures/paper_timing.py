import csv

import matplotlib.pyplot as plt
import numpy as np


def columns(name):
    with open(f"../tables/{name}.csv", encoding="utf-8") as file:
        rows = list(csv.reader(file))[1:]
    return np.array([[float(cell.replace(",", "")) for cell in row] for row in rows]).T


figure, (cadence, baseline, harmonics) = plt.subplots(1, 3, figsize=(9, 3.2))
points, growing, lead, _, fixed, fixed_lead = columns("nonlinear")
for ax, seconds, ratio in (
    (cadence, 12e-6 * points * growing, lead),
    (baseline, 0.2 * fixed, fixed_lead),
):
    ax.loglog(points, seconds * ratio, "s-", color="C1", label="gatspy, extrapolated")
    ax.loglog(points, seconds, "o-", label="this package")
    ax.set(xlabel="points", ylabel="seconds")
cadence.set_title("12 frequencies a point", fontsize=10)
baseline.set_title("200,000 frequencies", fontsize=10)
baseline.legend(fontsize="small")

h, time = columns("harmonics")
harmonics.loglog(h, time, "o-")
for exponent, style in ((1, ":"), (3, "--")):
    harmonics.loglog(h, time[0] * h**exponent, f"k{style}", lw=0.8, label=f"$H^{exponent}$")
harmonics.set(xlabel="harmonics", ylabel="µs a frequency", ylim=(time[0] / 2, 3 * time[-1]))
harmonics.set_title("500 points", fontsize=10)
harmonics.legend(fontsize="small")
