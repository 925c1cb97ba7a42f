"""Cost per evaluation beside compiled peers and the plain Python twins: `speed.py [METHOD...]`.

Whole runs on one thread: Rastrigin, 30 variables, population 30, 15,000 evaluations.
"""

import sys

import baselines
import revoada as rv
from baselines.functions import rastrigin
from peers import DIMENSION, EVALUATIONS, PEERS, POPULATION
from timing import nanoseconds_each, print_header, print_row

PROBLEM = rv.problems.get("rastrigin", DIMENSION)


def compare(name):
    options = rv.method(name, population=POPULATION)

    def ours(seed):
        return rv.minimize(PROBLEM, method=options, max_evals=EVALUATIONS, seed=seed).nfev

    def twin(seed):
        batches = baselines.batches(rastrigin, PROBLEM.bounds, options, EVALUATIONS // 5)
        return sum(len(values) for _, values in batches)

    contenders = {"ours": ours, **PEERS.get(name, {})}
    if type(options).__name__ in baselines.TWINS:
        contenders["twin"] = twin
    costs = nanoseconds_each(contenders, rounds=15)
    own, twin_cost = costs.pop("ours"), costs.pop("twin", None)

    def beside(cost):
        return (f"{cost:,.0f}", f"{cost / own:.1f}") if cost else ("", "")

    peer = min(costs, key=costs.get, default="")
    print_row(f"`{name}`", f"{own:.0f}", peer, *beside(costs.get(peer)), *beside(twin_cost))


if __name__ == "__main__":
    print(f"Instruction set: {rv.simd_level()}")
    print_header("Method", "ns", "Fastest compiled peer", "ns", "Ratio", "Python twin, ns", "Ratio")
    for method_name in sys.argv[1:] or rv.method_names():
        compare(method_name)
