"""The pull towards the origin: Sphere as published, and with its optimum moved to 37."""

import revoada as rv
from common import means, print_header, print_row, run_count

runs = run_count(__doc__, 100)
names = ["gwo", "gwo-fuzzy-iteration", "gwo-fuzzy-fitness", "sca", "sca-gaussian", "jde", "auto"]
methods = {name: rv.method(name, population=30) for name in names}
sphere = rv.problems.get("sphere", 30)
columns = [means(methods, x, runs, max_evals=15_000) for x in (sphere, sphere.shifted(to=37))]
print_header(f"Means of {runs} runs of 15,000 evaluations", "Method", "At the origin", "At 37")
for name, *figures in zip(names, *columns, strict=True):
    print_row(name, *((figure, None) for figure in figures))
