"""Time this package beside its peers, and rewrite the tables of the performance page.

    pip install ftperiodogram nifty-ls gatspy
    python docs/scripts/benchmark.py [PART...]

Run nothing else meanwhile. Searches are warm, on one thread, constructor included.
"""

import os
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import cProfile
import pstats
import subprocess
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from astropy.timeseries import LombScargle
from measuring import best_times, publish, rounded, run

import templateperiodogram as tp

BASELINE = 1000
N_FREQUENCIES = 200_000


def shape(n_harmonics):
    """An RRab star's rapid rise and slow fall."""
    return tp.Template.sawtooth(0.15, n_harmonics=n_harmonics)


def star(n_points=500, template=None):
    rng = np.random.default_rng(0)
    t, dy = np.sort(rng.uniform(0, BASELINE, n_points)), rng.uniform(0.03, 0.07, n_points)
    return t, 17 + 0.8 * (template or shape(10))(t / 0.567) + rng.normal(0, dy), dy


def grid(n_harmonics, size=N_FREQUENCIES):
    """The automatic grid's step, from 0.1 cycles a day."""
    return 0.1 + np.arange(size) / (5 * n_harmonics * BASELINE)


def ours(data, template, frequency, n_threads=1):
    return lambda: tp.TemplatePeriodogram(*data, template=template).power(
        frequency, n_threads=n_threads
    )


def by_nifty(data, n_harmonics, frequency):
    import nifty_ls

    limits = {"fmin": frequency[0], "fmax": frequency[-1], "Nf": len(frequency)}
    return partial(nifty_ls.lombscargle, *data, **limits, nterms=n_harmonics, nthreads=1)


def by_astropy(data, n_harmonics, frequency):
    search = LombScargle(*data, nterms=n_harmonics)
    return partial(search.power, frequency, method="fastchi2")


def by_ftperiodogram(data, template, size):
    """Its cost is in each frequency's eigenvalues, so a short grid is enough."""
    import ftperiodogram

    shape = ftperiodogram.Template(template.cos.copy(), template.sin.copy())
    search = ftperiodogram.FastTemplatePeriodogram(template=shape).fit(*data)
    job = partial(search.autopower, minimum_frequency=0, maximum_frequency=size / 5e3)
    return job, len(job()[0])


def by_gatspy(data, template, frequency):
    from gatspy.periodic.template_modeler import BaseTemplateModeler

    class Modeler(BaseTemplateModeler):
        def _template_ids(self):
            return [0]

        def _get_template_by_id(self, _):
            phase = np.linspace(0, 1, 200, endpoint=False)
            return phase, template(phase) - template(phase).min()

    return partial(Modeler().fit(*data).periodogram, 1 / frequency)


def share_of_sums(job):
    with cProfile.Profile() as profile:
        for _ in range(5):
            job()
    stats = pstats.Stats(profile).get_stats_profile()
    making = (stats.func_profiles[name].cumtime for name in ("summed", "pieces"))
    return sum(making) / stats.total_tt


def peers():
    rows = []
    for h in (1, 3, 6, 10):
        data, frequency = star(), grid(h)
        job = ours(data, shape(h), frequency)
        old_job, size = by_ftperiodogram(data, shape(h), 300)
        jobs = [job, by_nifty(data, h, frequency), by_astropy(data, h, frequency[:3000])]
        sizes = np.array([N_FREQUENCIES, N_FREQUENCIES, 3000, size])
        mine, *others = best_times([*jobs, old_job], 15) / sizes
        figures = 1e6 * mine, *(others / mine)
        rows.append([h, *map(rounded, figures), f"{share_of_sums(job):.0%}"])
    header = [
        "Harmonics",
        "µs a frequency",
        "nifty-ls",
        "astropy fastchi2",
        "ftperiodogram",
    ]
    publish("peers", [*header, "Share of time in sums"], rows)


def nonlinear():
    """The paper's comparison: a survey that goes on, with 12 frequencies a point."""
    rows = []
    for n in (15, 100, 1000, 10_000):
        data, frequency = star(n), grid(6, 12 * n)
        sample = frequency[:: len(frequency) // 30]
        jobs = [
            ours(data, shape(6), frequency),
            by_gatspy(data, shape(6), sample),
            by_astropy(data, 6, frequency),
            ours(data, shape(6), grid(6)),
        ]
        sizes = np.array([12 * n, len(sample), 12 * n, N_FREQUENCIES])
        mine, gatspy, astropy, fixed = best_times(jobs, 4) / sizes
        figures = 1e6 * mine, gatspy / mine, astropy / mine, 1e6 * fixed, gatspy / fixed
        rows.append([f"{n:,}", *map(rounded, figures)])
    header = ["Points", "µs a frequency (12 a point)", "gatspy", "astropy fastchi2"]
    publish("nonlinear", [*header, "µs a frequency (200,000)", "gatspy"], rows)


def harmonics():
    counts = (1, 2, 3, 5, 8, 12, 20, 32)
    seconds = best_times([ours(star(), shape(h), grid(h)) for h in counts], 3)
    rows = zip(counts, (rounded(1e6 * s / N_FREQUENCIES) for s in seconds), strict=True)
    publish("harmonics", ["Harmonics", "µs a frequency"], rows)


def scaling():
    eclipse = tp.Template.eclipsing_binary(0.15, 0.5, n_harmonics=10)
    by_period = 1 / np.linspace(0.15, 10, N_FREQUENCIES)
    cases = {
        "1e5 frequencies": (star(), shape(6), grid(6, 10**5)),
        "1e6 frequencies": (star(), shape(6), grid(6, 10**6)),
        "1e7 frequencies": (star(), shape(6), grid(6, 10**7)),
        "10,000 points": (star(10**4), shape(6), grid(6)),
        "1,000,000 points": (star(10**6), shape(6), grid(6)),
        "12 points, 10-harmonic eclipse": (star(12, eclipse), eclipse, grid(10)),
        "A grid even in period, 0.15 to 10 days": (star(), shape(6), by_period),
    }
    rows = []
    for name, case in cases.items():
        h, size = case[1].n_harmonics, len(case[2])
        # A short job's best time has more luck in it, so both get the same length.
        repeats = max(size // N_FREQUENCIES, 1)
        standard = ours(star(), shape(h), grid(h))
        jobs = [ours(*case), lambda job=standard, n=repeats: [job() for _ in range(n)]]
        rounds = 2 if max(size, len(case[0][0])) >= 10**6 else 15
        mine, usual = best_times(jobs, rounds) / np.array([size, repeats * N_FREQUENCIES])
        rows.append([name, rounded(1e6 * mine), f"{mine / usual:.2f}"])
    publish("scaling", ["Change", "µs a frequency", "Over the standard case"], rows)


def threads():
    """Two whole searches in two processes show the most that the machine allows."""
    rows = []
    for size, rounds in ((N_FREQUENCIES, 40), (1_000_000, 12)):
        with ProcessPoolExecutor(2) as pool:
            jobs = [partial(_standard_search, size, n) for n in (1, 2)]
            jobs.append(lambda size=size: list(pool.map(_standard_search, [size] * 2)))
            one, two, apart = best_times(jobs, rounds)
        rows.append([f"{size:,}", f"{one / two:.2f}", f"{2 * one / apart:.2f}"])
    publish("threads", ["Frequencies", "Two threads", "Two separate processes"], rows)


def _standard_search(size, n_threads=1):
    ours(star(), shape(6), grid(6, size), n_threads)()


_FIRST_SEARCH = """
import time, numpy as np, astropy.timeseries
t = np.random.default_rng(0).uniform(0, 100, 50)
start = time.perf_counter()
import templateperiodogram as tp
shape = tp.Template.sawtooth(n_harmonics={})
tp.TemplatePeriodogram(t, np.sin(t), template=shape).power(np.linspace(0.1, 5, 1000))
print(time.perf_counter() - start)
"""
_MEMORY = """
import benchmark as b, numpy as np
def megabytes(key):
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if key in line) * 1024 / 1e6
b.ours(b.star(), b.shape(6), b.grid(6, 1000))()
frequency = np.linspace(0.1, 333.4, 10**7)
before = megabytes("VmRSS")
power = b.ours(b.star(), b.shape(6), frequency, 2)()
print(megabytes("VmHWM") - before - power.nbytes / 1e6)
"""


def startup():
    with tempfile.TemporaryDirectory() as cache:

        def fresh(code):
            options = {"env": os.environ | {"NUMBA_CACHE_DIR": cache}, "cwd": sys.path[0]}
            return float(subprocess.check_output([sys.executable, "-c", code], **options))

        cold = fresh(_FIRST_SEARCH.format(6))
        warm = min(fresh(_FIRST_SEARCH.format(h)) for h in (3, 4, 5, 7, 8))
        memory = fresh(_MEMORY)
        star_file = Path(__file__).parents[1] / "star.csv"
        commands = (
            ["-m", "templateperiodogram", "search", star_file],
            ["-c", "import astropy.table, numba"],
        )
        settings = os.environ | {"NUMBA_CACHE_DIR": cache}
        launch = partial(subprocess.run, env=settings, check=True, capture_output=True)
        jobs = [partial(launch, [sys.executable, *words]) for words in commands]
        (first,), (command, imports) = best_times(jobs[:1], 1), best_times(jobs, 7)
    data, frequency = star(50), grid(6, 1000)
    jobs = [ours(data, shape(6), frequency), lambda: LombScargle(*data).power(frequency)]
    mine, astropy = best_times(jobs, 200)
    rows = [
        ["The command on a small file, the first time", f"{first:.0f} s"],
        ["The same, with its code compiled", f"{command:.2f} s"],
        ["Only importing astropy's tables and numba", f"{imports:.2f} s"],
        ["The first ``power`` ever, with compilation", f"{cold:.1f} s"],
        ["Import and first ``power`` after that, at other harmonics", f"{warm:.2f} s"],
        [
            "50 points and 1,000 frequencies, over LombScargle's time",
            f"{mine / astropy:.2f}",
        ],
        [
            "Memory beyond input and output, 1e7 frequencies, two threads",
            f"{memory:.0f} MB",
        ],
    ]
    publish("startup", ["Cost", "Measured"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # The older peers use deprecated parts of NumPy.
    run(peers, nonlinear, harmonics, scaling, threads, startup)
