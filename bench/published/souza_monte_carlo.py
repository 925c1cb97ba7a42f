"""Souza (2014): estimates of a rational and a polynomial model over many noisy records, and how
they narrow as the record grows."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

import revoada as rv
from common import print_header, print_row, run_count
from souza_systems import POLYNOMIAL, RATIONAL, polynomial, rational

# The thesis gives no box. His stall of 1,000 generations is cut to 100, long after convergence.
CUCKOO = {"method": "souza", "bounds": (-5, 5), "stall": rv.Stall(100, 1e-12)}
GENETIC = {"method": "ga", "bounds": (-5, 5), "max_evals": 15_000, "refine": False}


def estimates(model, record, count, **settings):
    with ThreadPoolExecutor(2) as pool:
        fits = pool.map(lambda seed: model.fit(*record(seed), seed=seed, **settings), range(count))
        return np.array([fit.theta for fit in fits])


def from_fronts(seed):
    """The estimates at the simulation error's end of a front of both errors, and at its knee."""
    errors = [
        RATIONAL.problem(*rational(seed), (-5, 5), error=x) for x in ("simulation", "prediction")
    ]
    front = rv.pareto(errors, method="nsga2", max_evals=25_000, seed=seed)
    return front.x[0], front.knee().x


def print_estimates(label, found, means=None, deviations=None):
    none = [None] * found.shape[1]
    print_row(f"{label}, mean", *zip(found.mean(axis=0), means or none, strict=True))
    print_row(
        f"{label}, deviation", *zip(found.std(axis=0, ddof=1), deviations or none, strict=True)
    )


runs = run_count(__doc__, 1000)
print_header(f"Rational model, {runs} runs, ours / published", "True value", "0.3", "0.7", "1", "1")
published = (0.3008, 0.6981, 0.9693, 0.9971), (0.0745, 0.0266, 0.512, 0.0837)
print_estimates("Cuckoo", estimates(RATIONAL, rational, runs, **CUCKOO), *published)
print_estimates("Default", estimates(RATIONAL, rational, runs), *published)
with ThreadPoolExecutor(2) as pool:
    ends, knees = np.swapaxes(list(pool.map(from_fronts, range(runs))), 0, 1)
print_estimates("NSGA-II, end of the front", ends, None, (0.142, 0.062, 0.939, 0.225))
print_estimates("NSGA-II, knee", knees)

print_header(
    f"Polynomial model, {runs} runs, ours / published", "True value", "0.75", "0.25", "-0.2"
)
exploding, published = partial(polynomial, stable=False), ((0.75, 0.2336, -0.2), (0, 0.0402, 0))
print_estimates("Exploding, default", estimates(POLYNOMIAL, exploding, runs), *published)
print_estimates("Stable, cuckoo", estimates(POLYNOMIAL, polynomial, runs, **CUCKOO))
print_estimates("Stable, default", estimates(POLYNOMIAL, polynomial, runs))

few = max(2, runs // 25)
for title, model, record, truth, longest in [
    ("Rational", RATIONAL, rational, (0.3, 0.7, 1, 1), 10_240),
    ("Stable polynomial", POLYNOMIAL, polynomial, (0.75, 0.25, -0.2), 320),
]:
    print_header(
        f"{title}: median distance from the truth, {few} runs", "Samples", "Cuckoo", "Genetic"
    )
    for samples in (20 * 2**i for i in range(10) if 20 * 2**i <= longest):
        found = (
            estimates(model, partial(record, samples=samples), few, **x) for x in (CUCKOO, GENETIC)
        )
        print_row(
            str(samples), *((np.median(np.linalg.norm(x - truth, axis=1)), None) for x in found)
        )
