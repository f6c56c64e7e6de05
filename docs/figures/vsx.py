import runpy

import numpy as np

import templateperiodogram as tp

surveys = runpy.run_path("../scripts/examples.py")["surveys"](np.random.default_rng(0))
surveys["crts.csv"]["band"] = "CV"
tp.plot_folded(tp.find_period(list(surveys.values())))
