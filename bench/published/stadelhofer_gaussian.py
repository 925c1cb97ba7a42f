"""Stadelhofer (2019), Table 5.5: plain and Gaussian sine cosine on the 2D Fibonacci proteins.
Population 30, 10,000 generations."""

import revoada as rv
from common import means, print_header, print_row, run_count

METHODS = ["sca", "sca-gaussian"]
MEANS = {13: (-0.587, -1.94), 21: (-1.03, -2.60), 34: (-0.953, -2.98), 55: (-1.26, -3.36)}

runs = run_count(__doc__, 100)
print_header(f"Means of {runs} runs, ours / published", "Monomers", *METHODS)
for length, published in MEANS.items():
    protein = rv.folding.ABProtein.fibonacci(length)
    ours = means(METHODS, protein, runs, max_generations=10_000)
    print_row(str(length), *zip(ours, published, strict=True))
