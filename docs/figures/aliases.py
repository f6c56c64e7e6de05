import matplotlib.pyplot as plt
import numpy as np

import templateperiodogram as tp

rng = np.random.default_rng(0)
t = rng.integers(0, 300, 60) + rng.uniform(0, 0.15, 60)
shape = tp.Template.sawtooth(0.25, n_harmonics=4)
y = 15 + 0.6 * shape(1.7 * t) + rng.normal(0, 0.05, 60)
periodogram = tp.TemplatePeriodogram(t, y, 0.05, template=shape)
frequency, power = periodogram.autopower(maximum_frequency=4)

figure, (top, bottom) = plt.subplots(2, figsize=(7.5, 4.2), sharex=True)
tp.plot_periodogram(frequency, periodogram.spectral_window(frequency), ax=top)
top.set(xlabel="", ylabel="window")
tp.plot_periodogram(
    frequency, power, peaks=periodogram.peaks(3, maximum_frequency=4), ax=bottom
)
