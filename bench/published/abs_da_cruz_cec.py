"""Abs da Cruz (2007), Tables 4.2 and 4.3: `qiea-real` on the forms of CEC 2005, 30 variables.
These are seeded instances of those forms, not the official ones."""

import revoada as rv
from common import means, print_header, print_row, run_count


def shifted(name):
    return rv.problems.get(name, 30).shifted(0)


ROWS = {
    "f1": (shifted("sphere"), 2.286e4, 12.32),
    "f2": (shifted("schwefel-1.2"), 3.570e4, 1.097e4),
    "f3": (shifted("elliptic").rotated(0), 3.553e8, 2.456e7),
    "f4": (shifted("schwefel-1.2").noisy(0), 4.627e4, 2.052e4),
    "f5": (rv.problems.get("schwefel-2.6", 30), 2.546e4, 9.323e3),
    "f6": (shifted("rosenbrock"), 5.501e9, 8.364e4),
    "f8": (shifted("ackley").rotated(0, 100), 21.19, 21.07),
    "f9": (shifted("rastrigin"), 307.2, 153.3),
    "f10": (shifted("rastrigin").rotated(0, 2), 303.9, 178.0),
    "f11": (shifted("weierstrass").rotated(0, 5), 41.86, 33.33),
    "f12": (rv.problems.get("schwefel-2.13", 30), 2.691e5, 7.219e4),
    "f13": (shifted("griewank-rosenbrock"), 11.92, 10.26),
    "f14": (shifted("schaffer-f6").rotated(0, 3), 13.89, 13.21),
}
BOUNDS = {"f6": [(-100, 100)] * 30}
OPTIONS = rv.QuantumReal(population=10, gap=5, update_rate=0.166)

runs = run_count(__doc__, 25)
print_header(f"Mean errors of {runs} runs, ours / published", "Form", "1,000 evaluations", "10,000")
for name, (problem, *published) in ROWS.items():
    case = {"fun": problem, "bounds": BOUNDS.get(name)}
    ours = [means(OPTIONS, case, runs, max_evals=budget)[0] for budget in (1000, 10_000)]
    print_row(name, *zip(ours, published, strict=True))
