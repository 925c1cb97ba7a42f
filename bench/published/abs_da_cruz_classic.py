"""Abs da Cruz (2007), Table 4.7: quantum-inspired evolution on six functions of 30 variables."""

import revoada as rv
from common import means, print_header, print_row, run_count

SEPARABLE = {"gap": 99, "recombination_rate": 0.033, "interval": 1, "update_rate": 0.033}
COUPLED = {"gap": 99, "recombination_rate": 0.66, "interval": 10, "update_rate": 0.666}
READINGS = {
    "As described": {},
    "Resize all": {"resize_all": True},
    "Pairwise": {"replacement": "pairwise"},
    "Pairwise, resize all": {"replacement": "pairwise", "resize_all": True},
}
# The options, the evaluations, and the means for real genes and for q-bits.
ROWS = {
    "sphere": (SEPARABLE, 150_000, 1.99e-6, 1.8e-4),
    "ackley": (SEPARABLE, 150_000, 4.26e-5, 2.5e-3),
    "rastrigin": (SEPARABLE, 500_000, 1.65e-11, 3.9e-2),
    "griewank": (COUPLED, 200_000, 9.42e-6, 3.6e-2),
    "schwefel-2.26": (COUPLED, 900_000, 8.13e-9, 3.8e-4),
    "rosenbrock": (COUPLED, 2_000_000, 2.52, 11.73),
}

runs = run_count(__doc__, 10)
print_header(f"Means of {runs} runs, ours / published", "Function", *READINGS, "qiea-binary")
for name, (options, evaluations, real_mean, binary_mean) in ROWS.items():
    methods = [*(rv.QuantumReal(**options, **x) for x in READINGS.values()), "qiea-binary"]
    ours = means(methods, rv.problems.get(name, 30), runs, max_evals=evaluations)
    print_row(name, *zip(ours, [real_mean, None, None, None, binary_mean], strict=True))
