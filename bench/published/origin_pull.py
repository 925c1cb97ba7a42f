"""The pull towards the origin: Sphere as published, and with its optimum moved to 37."""

import revoada as rv
from common import print_header, print_row, repeat, run_count

runs = run_count(__doc__, 100)
sphere = rv.problems.get("sphere", 30)
print_header(f"Means of {runs} runs of 15,000 evaluations", "Method", "At the origin", "At 37")
for name in ["gwo", "gwo-fuzzy-iteration", "gwo-fuzzy-fitness", "sca", "sca-gaussian", "jde"]:
    options = rv.method(name, population=30)
    means = [
        repeat(p, options, runs, max_evals=15_000).mean() for p in (sphere, sphere.shifted(to=37))
    ]
    print_row(name, *((mean, None) for mean in means))
