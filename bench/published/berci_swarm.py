"""Berci (2008), Tables 3.1, 3.4, 3.7 and 3.9: modulated, undamped and constricted swarms.
80 generations after the first. The thesis omits the starting box; +-0.25 fits its figures."""

import revoada as rv
from common import means, print_header, print_row, run_count

VARIANTS = {
    "Modulated": {},
    "Undamped": {"modulation": 0},
    "Constricted": {"modulation": 0, "constriction": 0.707},
}
MEANS = {
    ("sphere", 8, 57): (4.70e-8, 0.00485, 3.96e-12),
    ("sphere", 32, 113): (0.00119, 0.114, 0.00221),
    ("sphere", 128, 226): (0.0824, 0.657, 0.108),
    ("rastrigin", 8, 57): (0.180, 4.32, 0.149),
    ("rastrigin", 32, 113): (0.27, 58.9, 0.561),
    ("rastrigin", 128, 226): (17.7, 165, 21.6),
    ("griewank", 32, 113): (1.75e-4, 0.00563, 2.25e-4),
    ("rosenbrock", 32, 113): (53.8, 221, 57.0),
}

runs = run_count(__doc__, 100)
print_header(f"Means of {runs} runs, ours / published", "Function, variables", *VARIANTS)
for (name, dimension, particles), published in MEANS.items():
    methods = [
        rv.method("pso-modulated", population=particles, min_speed=0.001, **x)
        for x in VARIANTS.values()
    ]
    case = {"fun": rv.problems.get(name, dimension), "init_bounds": [(-0.25, 0.25)] * dimension}
    ours = means(methods, case, runs, max_generations=81)
    print_row(f"{name}, {dimension}", *zip(ours, published, strict=True))
