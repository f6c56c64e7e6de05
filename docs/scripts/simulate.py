"""Check the probability on stars drawn from the model itself, before any calibration.

python docs/scripts/simulate.py
"""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
from measuring import publish

from templateperiodogram.tests.simulation import trial

N_STARS = 6000
BINS = (0, 0.2, 0.4, 0.6, 0.8, 0.95, 1)

if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        stated, right, miss = np.array(
            list(pool.map(trial, range(N_STARS), chunksize=50))
        ).T
    place, rows = np.digitize(stated, BINS[1:-1]), []
    for k in np.unique(place):
        own = place == k
        name = f"probability {BINS[k]} to {BINS[k + 1]}"
        rows.append(
            [name, own.sum(), f"{stated[own].mean():.1%}", f"{right[own].mean():.1%}"]
        )
    for name, errors, rate in (
        ("within one error", 1, 0.683),
        ("within two errors", 2, 0.954),
    ):
        rows.append(
            [
                name,
                int(right.sum()),
                f"{rate:.1%}",
                f"{np.mean(miss[right > 0] < errors):.1%}",
            ]
        )
    publish("simulated", ["Stars", "Number", "Stated", "Observed"], rows)
