"""Berci (2008), Tables 2.6, 2.10, 2.12 and 2.14: six crossovers, 80 generations after the first.
The starting box of +-0.25, the half replaced and the mutation of 30% by +-0.05 are inferred."""

import revoada as rv
from common import means, print_header, print_row, run_count

VARIANTS = {
    "Extended line": {"crossover": "extended-line"},
    "Modified matrix": {"crossover": "modified-matrix"},
    "Matrix": {},
    "Modified, social": {"crossover": "modified-matrix", "social": True},
    "Matrix, social": {"social": True},
    "BLX 0.25": {"crossover": "blx", "alpha": 0.25},
}
MEANS = {
    ("sphere", 8, 80): (4e-5, 4e-5, 3e-8, 2e-4, 2e-7, 0.0316),
    ("sphere", 32, 320): (0.0037, 0.0021, 0.0003, 0.0257, 0.0025, 0.783),
    ("rastrigin", 8, 80): (0.0074, 0.003, 0.0199, 0.0566, 0.0243, 5.97),
    ("rastrigin", 32, 320): (0.788, 0.0901, 0.0728, 5.46, 0.498, 118),
    ("griewank", 32, 192): (0.0011, 0.001, 0.0004, 0.0041, 0.0022, 0.0392),
    ("rosenbrock", 32, 320): (12.3, 3.07, 2.43, 24.8, 30.2, 282),
}

runs = run_count(__doc__, 100)
print_header(f"Means of {runs} runs, ours / published", "Function, variables", *VARIANTS)
for (name, dimension, population), published in MEANS.items():
    methods = [rv.Genetic(population=population, **x) for x in VARIANTS.values()]
    case = {"fun": rv.problems.get(name, dimension), "init_bounds": [(-0.25, 0.25)] * dimension}
    ours = means(methods, case, runs, max_generations=81)
    print_row(f"{name}, {dimension}", *zip(ours, published, strict=True))
