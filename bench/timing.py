"""Timing and tables for the benchmarks."""

import time


def nanoseconds_each(contenders, rounds):
    """The least cost per unit of work for each contender, a function of a seed that returns its
    count of units. They take turns, so that a slow spell of the machine hits them all."""
    best = dict.fromkeys(contenders, float("inf"))
    for seed in range(rounds):
        for name, run in contenders.items():
            deadline = time.perf_counter() + 0.05
            while True:
                started = time.perf_counter()
                units = run(seed)
                ended = time.perf_counter()
                best[name] = min(best[name], 1e9 * (ended - started) / units)
                if ended > deadline:
                    break
    return best


def print_header(*columns):
    print()
    print_row(*columns)
    print("|" + "---|" * len(columns))


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
