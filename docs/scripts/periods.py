"""Score `find_period` on real stars, and rewrite the manual's tables.

python docs/scripts/periods.py [PART...]

No star is scored with a template or a prior that it helped to fit. `PER_KIND` limits the
stars of each kind, and `PEERS_PER_KIND` those that the slower Lomb-Scargle searches get.
"""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import nifty_ls
import numpy as np
import trials
from build_library import FOLDS, held_out
from measuring import publish, run

import templateperiodogram as tp

PER_KIND, PEERS_PER_KIND = 600, 40
BINS = (0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.99, 1)
HEADER = [
    *("Stars", "Number", "Right", "Mean probability", "Right, if above 0.9", "Kind right"),
    *("Lomb-Scargle", "With 3 terms"),
]


def answer(trial):
    star, library = trial.star, held_out(trial.fold)
    bank = [library[kind] for kind in trial.kinds or library]
    limits = trial.limits if trial.kinds else {}
    found = tp.find_period(*star[3:], template=bank, n_threads=1, **limits)
    return trial.is_right(found.period), found.probability, found.kind == star.kind


def lomb_scargle(trial):
    """Whether 1 and 3 terms find the period, with each band's mean taken out."""
    t, y, dy, bands = trial.star[3:]
    y = y - [np.mean(y[bands == band]) for band in bands]
    low, high = trial.limits.values() if trial.limits else (0.5 / np.ptp(t), 24)
    grid = {
        "fmin": low,
        "fmax": high,
        "Nf": int(6 * (high - low) * np.ptp(t)),
        "nthreads": 1,
    }
    # nifty-ls aborts on a singular fit. A few points of almost no weight prevent one.
    spare = t.min() + np.random.default_rng(0).uniform(-2, 3, 20) * np.ptp(t)
    t, y = np.append(t, spare), np.append(y, 0 * spare)
    dy = np.append(dy, np.full_like(spare, 100 * np.median(dy)))
    order = np.argsort(t)
    t, y, dy = t[order], y[order], dy[order]
    searches = [nifty_ls.lombscargle(t, y, dy, nterms=n, **grid) for n in (1, 3)]
    # A singular fit can give a power that no fit has.
    best = [s.freq()[np.where(s.power <= 1, s.power, 0).argmax()] for s in searches]
    return [trial.is_right(1 / frequency) for frequency in best]


def each(function, chosen):
    for fold in range(FOLDS):  # Built once, before the workers fork.
        held_out(fold)
    with ProcessPoolExecutor() as pool:
        return np.array(list(pool.map(function, chosen, chunksize=4)), float)


def first(chosen, count):
    seen = Counter()
    return [t for t in chosen if seen.update([t.star.kind]) or seen[t.star.kind] <= count]


def kinds_of(chosen):
    return np.array([trial.star.kind for trial in chosen])


def weights_of(chosen):
    """Kinds weigh equally, except in the tests of RR Lyrae stars."""
    _, kind, counts = np.unique(kinds_of(chosen), return_inverse=True, return_counts=True)
    return np.ones(len(chosen)) if chosen[0].limits else 1 / counts[kind]


def row(name, chosen, results, few, peers):
    (right, probability, kind), weight = results.T, weights_of(chosen)
    sure = probability > 0.9
    shares = [np.average(x, weights=weight) for x in (right, probability)]
    shares += [
        np.average(right[sure], weights=weight[sure]),
        np.average(kind, weights=weight),
    ]
    shares += list(np.average(peers, axis=0, weights=weights_of(few)))
    return [name, len(chosen), *(f"{share:.1%}" for share in shares)]


def score(table, sets, per_kind, peers_per_kind):
    """Publish a row for each set, and the points of its reliability diagram."""
    rows, points, details = [], [], {}
    for name, chosen in sets.items():
        chosen, few = first(chosen, per_kind), first(chosen, peers_per_kind)
        details[name] = chosen, each(answer, chosen), few, each(lomb_scargle, few)
        rows.append(row(name, *details[name]))
        (right, probability, _), weight = details[name][1].T, weights_of(chosen)
        place = np.digitize(probability, BINS[1:-1])
        for own in (place == k for k in np.unique(place)):
            means = [np.average(x[own], weights=weight[own]) for x in (probability, right)]
            points.append([name, own.sum(), *np.round(means, 3)])
    publish(table, HEADER, rows)
    publish(f"{table}_reliability", ["stars", "number", "probability", "right"], points)
    return details


def rrlyrae():
    sets = {f"SDSS, {n} points": trials.sparse(n) for n in (15, 25, 35)}
    sets |= {
        "Pan-STARRS1": trials.panstarrs(),
        "25 points, 2 of them outliers": trials.with_outliers(trials.sparse(25)),
        "25 points, bands offset": trials.with_offsets(trials.sparse(25)),
        "25 points, no template given": trials.sparse(25, None),
    }
    score("periods_rrlyrae", sets, np.inf, np.inf)


def surveys():
    sets = {"CRTS": trials.survey("crts"), "CRTS, 40 points": trials.survey("crts", 40)}
    sets["OGLE Cepheids"] = first(trials.survey("ogle_cepheids"), PER_KIND // 6)
    sets["ASAS binaries"] = [
        trial._replace(star=trial.star._replace(kind=trial.star.kind.removeprefix("semi")))
        for trial in first(trials.survey("asas"), PER_KIND // 6)
    ]
    chosen, results, few, peers = score("periods_surveys", sets, PER_KIND, PEERS_PER_KIND)[
        "CRTS"
    ]
    rows = []
    for kind in np.unique(kinds_of(chosen)):
        own, same = kinds_of(chosen) == kind, kinds_of(few) == kind
        part = [t for t in chosen if t.star.kind == kind], results[own]
        rows.append(
            row(f"``{kind}``", *part, [t for t in few if t.star.kind == kind], peers[same])
        )
    publish("periods_kinds", HEADER, rows)


def no_period():
    sets = {"Quasars": trials.survey("quasars")[::2], "Constant stars": trials.constants()}
    rows = [
        [name, len(chosen), f"{np.mean(each(answer, chosen)[:, 1] > 0.5):.1%}"]
        for name, chosen in sets.items()
    ]
    publish("periods_none", ["Stars", "Number", "Probability above 0.5"], rows)


if __name__ == "__main__":
    run(rrlyrae, surveys, no_period)
