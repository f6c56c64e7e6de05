import numpy as np

import templateperiodogram as tp

star = tp.load_templates("rrab")[1]
t, bands = np.random.default_rng(0).uniform(0, 1000, 25), list("ugriz" * 5)
y = [19 + star.offsets[b] + 0.7 * star[b](x / 0.61) for x, b in zip(t, bands, strict=True)]
periodogram = tp.TemplatePeriodogramMultiband(t, y, bands, 0.03, template="rrlyrae")
tp.plot_folded(periodogram.best_fit(periodogram.peaks(1)["frequency"][0]))
