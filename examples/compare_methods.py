"""
Compare methods
===============

Does a chaotic source of random numbers help jDE? A study runs each method twenty times on each
problem, and the table marks those that cannot be told from the best.
"""

import matplotlib.pyplot as plt

import revoada as rv

methods = {"jDE": "jde", "chaotic jDE": rv.JDE(random=rv.random.Logistic()), "default": "auto"}
problems = [rv.problems.get(name, 10).shifted(0) for name in ("sphere", "rastrigin", "rosenbrock")]
study = rv.compare(methods, problems, runs=20, max_evals=10_000)
print(study.kruskal_dunn())

rv.plot.convergence(study, study.problems[1])
plt.show()
