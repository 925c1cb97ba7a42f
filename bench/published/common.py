"""What the scripts share: studies, and a table of our figures beside the paper's."""

import argparse
import sys
from pathlib import Path

import revoada as rv

sys.path.append(str(Path(__file__).parents[1]))  # For the data that the other benchmarks share.


def run_count(description, default):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--runs", type=int, default=default, help=f"per cell (default {default})")
    return parser.parse_args().runs


def means(methods, problem, runs, **stop_rules):
    """Each method's mean final value, from a study of one problem."""
    summaries = rv.compare(methods, [problem], runs, **stop_rules).summary()
    return [summary.mean for summary in summaries]


def print_header(title, *columns):
    print(f"\n{title}\n\n| " + " | ".join(columns) + " |\n|" + "---|" * len(columns))


def print_row(label, *pairs):
    """Each pair is our figure and the published one, or None if there is none."""
    cells = [f"{ours:.3g}" + ("" if paper is None else f" / {paper:.3g}") for ours, paper in pairs]
    print("| " + " | ".join([label, *cells]) + " |", flush=True)
