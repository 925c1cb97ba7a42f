"""Ferrari et al., Table VI: grey wolf and its fuzzy controls.
30 variables, 30 wolves, 500 generations."""

import revoada as rv
from common import print_header, print_row, run_count

METHODS = ["gwo", "gwo-fuzzy-iteration", "gwo-fuzzy-fitness"]
MEANS = {
    "sphere": (1.39e-27, 8.98e-48, 9.89e-59),
    "schwefel-2.22": (9.81e-17, 3.03e-28, 1.12e-33),
    "schwefel-1.2": (2.18e-5, 1.19e-9, 6.73e-10),
    "schwefel-2.21": (8.27e-7, 7.22e-15, 3.36e-18),
    "quartic": (1.9e-3, 6.62e-4, 7.06e-4),
    "rastrigin": (2.92, 7.07e-4, 0.057),
    "ackley": (1.02e-13, 1.03e-14, 8.98e-15),
    "griewank": (4.2e-3, 1.45e-4, 1.81e-4),
    "weierstrass": (1.25e-16, 0, 0),
    "hgbat": (0.494, 0.477, 0.482),
}

if __name__ == "__main__":
    runs = run_count(__doc__, 1000)
    study = rv.compare(
        METHODS, [rv.problems.get(name, 30) for name in MEANS], runs, max_evals=15_000
    )
    print_header(f"Means of {runs} runs, ours / published", "Function", *METHODS)
    for name, published in MEANS.items():
        ours = [study.values(method, name).mean() for method in METHODS]
        print_row(name, *zip(ours, published, strict=True))
    theirs = dict(zip(METHODS, zip(*MEANS.values(), strict=True), strict=True))
    print("\nFriedman and Holm, one-sided, on our means:\n")
    print(study.friedman(one_sided=True, tolerance=0).table("markdown"))
    print("\nOn the published means:\n")
    print(rv.stats.friedman(theirs, one_sided=True).table("markdown"))
