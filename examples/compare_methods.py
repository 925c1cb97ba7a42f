"""Does a chaotic source help jDE? Run a study, and write its report."""

import revoada as rv

methods = {"jDE": "jde", "chaotic jDE": rv.JDE(random=rv.random.Logistic()), "default": "auto"}
problems = [rv.problems.get(name, 10).shifted(0) for name in ("sphere", "rastrigin", "rosenbrock")]
study = rv.compare(methods, problems, runs=20, max_evals=10_000)
print(study.kruskal_dunn())
study.report("report.html")
