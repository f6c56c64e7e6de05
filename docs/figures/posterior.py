import numpy as np

import templateperiodogram as tp

rng = np.random.default_rng(0)
t = rng.uniform(0, 1000, 40)
shape = tp.load_templates("rrab")[0]["r"]
mag = 17 + 0.8 * shape(t / 0.5672) + rng.normal(0, 0.03, 40)
tp.find_period(t, mag, 0.03).plot()
