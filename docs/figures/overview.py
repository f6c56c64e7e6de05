import matplotlib.pyplot as plt
import numpy as np
from astropy.timeseries import LombScargle

import templateperiodogram as tp

PERIOD = 0.5672
rng = np.random.default_rng(0)
t = rng.choice(1000, 14, replace=False) + rng.uniform(0, 0.3, 14)
y = 17 + 0.9 * tp.load_templates("rrab")[0]["r"](t / PERIOD) + rng.normal(0, 0.04, 14)

frequency, power = LombScargle(t, y, 0.04).autopower(
    samples_per_peak=10, minimum_frequency=1, maximum_frequency=5
)
sinusoid = tp.TemplatePeriodogram(t, y, 0.04, template="sinusoid")
fits = {
    "Lomb-Scargle": sinusoid.best_fit(frequency[power.argmax()]),
    "find_period": tp.find_period(t, y, 0.04).best_fit,
}

figure, axes = plt.subplots(1, 2, figsize=(9, 3.4), sharey=True)
for ax, (name, fit) in zip(axes, fits.items(), strict=True):
    tp.plot_folded(fit, ax=ax).set(title=f"{name}: {fit.period:.4f} days", ylabel="")
axes[0].set(ylabel="magnitude", ylim=(y.max() + 0.25, y.min() - 0.3))
figure.suptitle(f"The true period is {PERIOD} days")
