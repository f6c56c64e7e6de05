import matplotlib.pyplot as plt
import numpy as np

import templateperiodogram as tp

rng = np.random.default_rng(0)
t = rng.choice(1000, 14, replace=False) + rng.uniform(0, 0.3, 14)
y = 17 + 0.9 * tp.Template.sawtooth(0.14)(t / 0.5672) + rng.normal(0, 0.04, 14)
limits = {"minimum_frequency": 1, "maximum_frequency": 5}

figure, axes = plt.subplots(2, 2, figsize=(9, 5))
for template, (left, right) in zip(("sinusoid", "rrab"), axes, strict=True):
    periodogram = tp.TemplatePeriodogram(t, y, 0.04, template=template)
    peaks = periodogram.peaks(1, **limits)
    tp.plot_periodogram(*periodogram.autopower(**limits), peaks=peaks, ax=left)
    left.plot(1 / 0.5672, 1.1, "kv")
    left.set_ylim(0, 1.2)
    tp.plot_folded(periodogram.best_fit(peaks["frequency"][0]), ax=right)
