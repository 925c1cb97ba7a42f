"""The share of BBOB's 51 targets, from 1e2 to 1e-8, that each solver reaches on its 24 functions.

Peers' runs are kept in the cache file, so they are made only once.
"""

import argparse
import itertools
import json
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import revoada as rv
from bbob import SOLVERS, TARGETS, hits
from timing import print_header, print_row

FUNCTIONS = range(1, 25)
GROUPS = [range(1, 6), range(6, 10), range(10, 15), range(15, 20), range(20, 25)]
PEERS = [name for name in SOLVERS if name not in rv.method_names()]


def run_case(case):
    return hits(*case)


def run_all(cases, cache):
    lines = cache.read_text().splitlines() if cache.exists() else []
    results = {tuple(case): found for case, found in map(json.loads, lines)}
    missing = [case for case in cases if case not in results]
    cache.parent.mkdir(exist_ok=True)
    with ProcessPoolExecutor() as pool, cache.open("a") as file:
        for case, found in zip(missing, pool.map(run_case, missing), strict=True):
            results[case] = found
            if case[0] in PEERS:
                print(json.dumps([case, found]), file=file, flush=True)
    return {case: results[case] for case in cases}


def select(results, setting, functions=FUNCTIONS):
    return [
        found for case, found in results.items() if case[:3] == setting and case[4] in functions
    ]


def score(runs):
    return f"{np.mean([len(found) for found in runs]) / len(TARGETS):.3f}"


def plot(results, solvers, dimension, budget, path):
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(7.5, 4.5), layout="constrained")
    evaluations = np.geomspace(10, dimension * budget, 200)
    for solver in solvers:
        runs = select(results, (solver, dimension, budget))
        times = np.sort(np.concatenate(runs))
        shares = np.searchsorted(times, evaluations, side="right") / (len(runs) * len(TARGETS))
        style = {"linestyle": "--" if solver in PEERS else "-", "linewidth": 1.3}
        if solver == "auto":
            style = {"color": "black", "linewidth": 2.5}
        axes.semilogx(evaluations, shares, label=solver, **style)
    axes.set(xlabel="Evaluations", ylabel="Share of targets reached", ylim=(0, 1))
    axes.set(title=f"BBOB, {dimension} variables", xlim=(10, dimension * budget))
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solvers", nargs="+", default=["auto", "cmaes", "lshade", "peers"])
    parser.add_argument("--dimensions", nargs="+", type=int, default=[10])
    parser.add_argument("--budgets", nargs="+", type=int, default=[10_000], help="per variable")
    parser.add_argument("--instances", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--cache", type=Path, default=Path("build/peers.jsonl"))
    parser.add_argument("--plot", help="draw the last dimension and budget into this file")
    args = parser.parse_args()

    named = {
        "peers": PEERS,
        "compiled": [x for x in PEERS if x.startswith(("minionpy", "genoxide"))],
    }
    args.solvers = [solver for name in args.solvers for solver in named.get(name, [name])]
    axes = (args.solvers, args.dimensions, args.budgets, args.instances, FUNCTIONS)
    results = run_all(list(itertools.product(*axes)), args.cache)
    settings = list(itertools.product(args.dimensions, args.budgets))
    if len(settings) == 1:
        print_header("Solver", "All", *(f"f{group[0]}-{group[-1]}" for group in GROUPS))
        columns = [(settings[0], group) for group in [FUNCTIONS, *GROUPS]]
    else:
        print_header("Variables, evaluations each", *(f"{n}, {budget:,}" for n, budget in settings))
        columns = [(setting, FUNCTIONS) for setting in settings]
    for solver in args.solvers:
        print_row(
            solver,
            *(score(select(results, (solver, *setting), group)) for setting, group in columns),
        )
    if args.plot:
        plot(results, args.solvers, args.dimensions[-1], args.budgets[-1], args.plot)


if __name__ == "__main__":
    main()
