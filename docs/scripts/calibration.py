"""Compare the analytic false-alarm probability with the rate in simulated noise.

python docs/scripts/calibration.py
"""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
from measuring import publish

import templateperiodogram as tp

TRIALS = 20_000
BASELINE = 60
LIMITS = {"minimum_frequency": 0.5, "maximum_frequency": 2.5}
RATES = np.array([0.1, 0.01, 0.001])
SHAPES = {
    "pulsator": tp.Template.sawtooth(0.15, n_harmonics=6),
    "eclipse": tp.Template.eclipsing_binary(0.15, 0.5, n_harmonics=10),
    "bank": "sawtooth",
}
CASES = [
    *((shape, n, "random", "equal") for shape in SHAPES for n in (20, 100, 500)),
    *(
        (shape, n, "random", "unequal")
        for shape in ("pulsator", "eclipse")
        for n in (20, 100)
    ),
    *(
        (shape, n, "nightly", "equal")
        for shape in ("pulsator", "eclipse")
        for n in (20, 500)
    ),
    ("bank", 100, "nightly", "unequal"),
]


def ratios(case):
    shape, n, cadence, errors = case
    rng = np.random.default_rng(CASES.index(case))
    t = rng.uniform(0, BASELINE, n)
    if cadence == "nightly":
        t = np.floor(t) + rng.uniform(0, 4 / 24, n)
    dy = np.ones(n) if errors == "equal" else np.exp(rng.uniform(0, np.log(4), n))
    highest = []
    for _ in range(TRIALS):
        noise = tp.TemplatePeriodogram(t, rng.normal(0, dy), dy, template=SHAPES[shape])
        highest.append(noise.autopower(**LIMITS, n_threads=1)[1].max())
    analytic = noise.false_alarm_probability(np.quantile(highest, 1 - RATES), **LIMITS)
    return [*case, *(f"{ratio:.2f}" for ratio in analytic / RATES)]


if __name__ == "__main__":
    header = ["Template", "Points", "Cadence", "Errors", *(f"At {rate}" for rate in RATES)]
    with ProcessPoolExecutor() as pool:
        publish("calibration", header, list(pool.map(ratios, CASES)))
