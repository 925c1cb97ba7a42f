"""Souza (2014), Figure 12: cuckoo search finds Langermann's optimum in 1,000 of 1,000 runs."""

import revoada as rv
from common import run_count

runs = run_count(__doc__, 1000)
problem = rv.problems.get("langermann")
study = rv.compare("cuckoo-mantegna", problem, runs, stall=rv.Stall(1000, 1e-20), max_evals=10**7)
values = study.values("cuckoo-mantegna", "langermann")
found = (values < problem.optimum + 1e-6).sum()
print(f"Optimum found to 1e-6 in {found} of {runs} runs; published: 1000 of 1000")
