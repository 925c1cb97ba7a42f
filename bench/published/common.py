"""What the scripts share: repeated runs, and a table of our figures beside the paper's."""

import argparse
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import revoada as rv


def run_count(description, default):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--runs", type=int, default=default, help=f"per cell (default {default})")
    return parser.parse_args().runs


def repeat(problem, method, runs, field="fun", **settings):
    """One field of the result, for each run."""

    def run(seed):
        return getattr(rv.minimize(problem, method=method, seed=seed, **settings), field)

    with ThreadPoolExecutor() as pool:
        return np.array(list(pool.map(run, range(runs))))


def print_header(title, *columns):
    print(f"\n{title}\n\n| " + " | ".join(columns) + " |\n|" + "---|" * len(columns))


def print_row(label, *pairs):
    """Each pair is our figure and the published one, or None if there is none."""
    cells = [f"{ours:.3g}" + ("" if paper is None else f" / {paper:.3g}") for ours, paper in pairs]
    print("| " + " | ".join([label, *cells]) + " |", flush=True)
