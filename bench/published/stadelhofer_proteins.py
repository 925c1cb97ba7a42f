"""Stadelhofer (2019): the 2D Fibonacci proteins, by jDE and sine cosine with three sources and by
her
Gaussian sine cosine, at population 30 and 10,000 generations. `fold` gets as many evaluations."""

import numpy as np

import revoada as rv
from common import print_header, print_row, run_count

SOURCES = {"uniform": None, "Gaussian": rv.random.Gaussian(), "logistic": rv.random.Logistic()}
METHODS = {
    f"{name}, {kind}": rv.method(name, population=30, random=source)
    for name in ("jde", "sca")
    for kind, source in SOURCES.items()
}
METHODS["sca-gaussian"] = rv.method("sca-gaussian", population=30)
MEANS = {
    "jde, uniform": (-1.92, -4.06, -6.69, -9.65),
    "sca, uniform": (-0.587, -1.03, -0.953, -1.26),
    "sca-gaussian": (-1.94, -2.60, -2.98, -3.36),
}
PROTEINS = [rv.folding.ABProtein.fibonacci(length) for length in (13, 21, 34, 55)]

runs = run_count(__doc__, 30)
study = rv.compare(METHODS, PROTEINS, runs, max_generations=10_000)
print_header(f"Mean energies of {runs} runs, ours / published", "Method", "13", "21", "34", "55")
for name in METHODS:
    ours = [study.values(name, protein.name).mean() for protein in PROTEINS]
    print_row(name, *zip(ours, MEANS.get(name, [None] * 4), strict=True))
folds = (
    [rv.folding.fold(x, max_evals=300_000, seed=seed).energy for seed in range(1 + runs // 4)]
    for x in PROTEINS
)
print_row(f"`fold`, {1 + runs // 4} runs", *((np.mean(energies), None) for energies in folds))
