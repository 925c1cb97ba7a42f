"""Abs da Cruz (2007), Figures 4.1 and 4.2: the evaluations that `qiea-real` needs to reach a value
of 1 grow about linearly with the number of variables. A run is cut off at 5,000 per variable."""

import revoada as rv
from common import print_header, print_row, repeat, run_count

OPTIONS = rv.QuantumReal(population=10, gap=5, recombination_rate=0.033, update_rate=0.166)
FUNCTIONS = ["sphere", "griewank"]

runs = run_count(__doc__, 4)
print_header(f"Evaluations per variable, means of {runs} runs", "Variables", *FUNCTIONS)
for size in (10, 50, 100, 250, 500, 1000, 2000):
    settings = {"field": "nfev", "target": 1, "max_evals": 5000 * size}
    counts = [repeat(rv.problems.get(name, size), OPTIONS, runs, **settings) for name in FUNCTIONS]
    print_row(str(size), *((count.mean() / size, None) for count in counts))
