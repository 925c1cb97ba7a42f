"""The cost of importing, and of a very short run."""

import subprocess
import sys

import revoada as rv
from timing import nanoseconds_each, print_header, print_row

SCRIPTS = {
    "`import numpy`": "import numpy",
    "`import numpy, revoada`": "import numpy, revoada",
    "And a first `minimize`": "import revoada as rv; rv.minimize(sum, [(0, 1)], max_evals=9)",
}

costs = nanoseconds_each(
    {k: lambda _, x=x: 1 + subprocess.call([sys.executable, "-c", x]) for k, x in SCRIPTS.items()},
    30,
)
print_header("A new interpreter", "ms", "Ratio")
for name, cost in costs.items():
    print_row(name, f"{cost / 1e6:.0f}", f"{cost / min(costs.values()):.2f}")

problem = rv.problems.get("rastrigin", 10)
runs = {
    x: lambda seed, x=x: bool(rv.minimize(problem, method=x, max_evals=100, seed=seed))
    for x in ("auto", "jde", "gwo")
}
print_header("100 native evaluations, 10 variables", "µs")
for name, cost in nanoseconds_each(runs, 120).items():
    print_row(f"`{name}`", f"{cost / 1000:.0f}")
