"""Abs da Cruz (2007), Figures 4.1 and 4.2: the evaluations that `qiea-real` needs to reach a value
of 1 grow about linearly with the number of variables. A run is cut off at 1,000 per variable."""

from statistics import median

import revoada as rv
from common import print_header, print_row, run_count

OPTIONS = rv.QuantumReal(population=10, gap=5, recombination_rate=0.033, update_rate=0.166)
FUNCTIONS = ["sphere", "griewank"]

runs = run_count(__doc__, 5)
print_header(f"Evaluations per variable, medians of {runs} runs", "Variables", *FUNCTIONS)
for size in (10, 50, 100, 250, 500, 1000):
    problems = [rv.problems.get(name, size) for name in FUNCTIONS]
    rows = rv.compare(OPTIONS, problems, runs, target=1, max_evals=1000 * size).rows()
    counts = [median(row["nfev"] for row in rows if row["problem"] == name) for name in FUNCTIONS]
    print_row(str(size), *((count / size, None) for count in counts))
