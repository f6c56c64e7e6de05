import matplotlib.pyplot as plt
import numpy as np

import templateperiodogram as tp

rng = np.random.default_rng(0)
t = rng.uniform(0, 1000, 30)
y = 17 + 0.8 * tp.load_templates("rrab")[0]["r"](t / 0.5672) + rng.normal(0, 0.03, 30)
periodogram = tp.TemplatePeriodogram(t, y, 0.03, template="rrlyrae")
peaks, level = periodogram.peaks(3), periodogram.false_alarm_level(0.01)

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4))
tp.plot_periodogram(*periodogram.autopower(), peaks=peaks, level=level, ax=left)
tp.plot_folded(periodogram.best_fit(peaks["frequency"][0]), ax=right)
