"""What NSGA-II costs per evaluation on ZDT1, here and in its peers: whole runs, each library on its
own fastest ZDT1."""

import functools

import genoxide as gx
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import revoada as rv
from timing import nanoseconds_each, print_header, print_row

BUDGET = 25_000


def ours(seed, method="nsga2", name="zdt1", size=100, budget=BUDGET):
    return rv.pareto(
        rv.problems.get(name), method=method, size=size, max_evals=budget, seed=seed
    ).nfev


def genoxide(seed):
    problem = gx.problems.Zdt1()
    operators = gx.SimulatedBinaryCrossover(20), gx.PolynomialMutation(20, rate=1 / 30)
    solver = gx.Nsga2(
        problem.genome,
        objectives=problem.objectives,
        population_size=100,
        crossover=operators[0],
        mutation=operators[1],
        seed=seed,
    )
    return solver.run(problem, evaluations=BUDGET).evaluations


def pymoo(seed):
    result = minimize(get_problem("zdt1"), NSGA2(100), ("n_eval", BUDGET), seed=seed)
    return result.algorithm.evaluator.n_eval


if __name__ == "__main__":
    others = {f"`{x}`": functools.partial(ours, method=x) for x in ("nsga3", "auto")}
    costs = nanoseconds_each({"`nsga2`": ours, "genoxide": genoxide, "pymoo": pymoo} | others, 5)
    print_header("ZDT1", "ns per evaluation", "Times `nsga2`")
    for name, cost in costs.items():
        print_row(name, f"{cost:,.0f}", f"{cost / costs['`nsga2`']:.1f}")

    sizes = {n: functools.partial(ours, size=n, budget=100 * n) for n in (100, 1000, 10_000)}
    print_header("Population, for 100 generations", *(f"{n:,}" for n in sizes))
    print_row("ns per evaluation", *(f"{x:,.0f}" for x in nanoseconds_each(sizes, 3).values()))
