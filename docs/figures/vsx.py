import runpy
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

import templateperiodogram as tp

plt.figure(figsize=(6.4, 4.8))
with tempfile.TemporaryDirectory() as folder:
    runpy.run_path("../scripts/examples.py")["write"](Path(folder))
    files = [f"{folder}/{name}.csv" for name in ("ztf", "asassn", "crts")]
    tp.plot_folded(tp.find_period(files))
