import runpy
import tempfile
from pathlib import Path

import templateperiodogram as tp

with tempfile.TemporaryDirectory() as folder:
    runpy.run_path("../scripts/examples.py")["write"](Path(folder))
    files = [f"{folder}/{name}.csv" for name in ("ztf", "asassn", "crts")]
    tp.plot_folded(tp.find_period(files))
