"""Stadelhofer (2019), Table 5.2: jDE and sine cosine with three sources at every draw site.
20 variables, population 30, 2,000 generations."""

import revoada as rv
from common import means, print_header, print_row, run_count

SOURCES = [rv.random.Uniform(), rv.random.Gaussian(), rv.random.Logistic()]
MEANS = {
    "jde": {
        "sphere": (3.99e-53, 2.63e-43, 2.28e-13),
        "rosenbrock": (5.21, 28.9, 14.4),
        "rastrigin": (0, 1.99, 4.38),
        "schaffer": (0.331, 2.33, 7.77),
        "ackley": (4.0e-15, 2.5e-5, 4.2),
        "griewank": (0, 0, 1.41e-15),
        "schwefel-2.26": (-416, -398, -405),
        "zakharov": (1.53e-9, 4.69e-7, 3.59e-3),
    },
    "sca": {
        "sphere": (1.36e-132, 4.14e-71, 1.39e-30),
        "rosenbrock": (18.6, 18.7, 18.9),
        "rastrigin": (0, 0, 0),
        "schaffer": (1.91e-32, 1.21e-16, 9.45e-14),
        "ackley": (4.44e-16, 4.44e-16, 4.44e-16),
        "griewank": (0, 0, 0),
        "schwefel-2.26": (-118, -132, -137),
        "zakharov": (9.45e-127, 1.59e-54, 9.79e-38),
    },
}

runs = run_count(__doc__, 30)
for method, table in MEANS.items():
    title = f"{method}: means of {runs} runs, ours / published"
    print_header(title, "Function", "Uniform", "Gaussian", "Logistic")
    for name, published in table.items():
        problem = rv.problems.get(name, 20)
        variants = [rv.method(method, population=30, random=source) for source in SOURCES]
        ours = means(variants, problem, runs, max_generations=2000)
        if name == "schwefel-2.26":  # She gives the mean per variable, without the offset.
            ours = [mean / 20 - 418.9829 for mean in ours]
        print_row(name, *zip(ours, published, strict=True))
