"""The sources: cost per draw, Mantegna beside NumPy, and the health of the chaotic maps."""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import stats

import revoada as rv
from timing import nanoseconds_each, print_header, print_row

SIZE = 100_000
SEEDS = int(sys.argv[1]) if sys.argv[1:] else 100
SOURCES = [
    kind()
    for kind in vars(rv.random).values()
    if isinstance(kind, type) and kind not in (rv.random.Source, rv.random.ChaoticMap)
]


def numpy_mantegna(seed, a=1.5, sigma=0.69657, k=1.5992, c=2.737):
    x, y = np.random.default_rng(seed).standard_normal((2, SIZE))
    v = sigma * x / np.abs(y) ** (1 / a)
    return len(((k - 1) * np.exp(-np.abs(v) / c) + 1) * v)


def mantegna():
    contenders = {"ours": lambda s: len(rv.random.levy(1.5, SIZE, seed=s)), "numpy": numpy_mantegna}
    ours, numpy = nanoseconds_each(contenders, rounds=15).values()
    shares = np.linspace(0.001, 0.999, 500)
    places = np.quantile(rv.random.levy(1.5, 10**7, seed=0), shares)
    distance = np.abs(stats.levy_stable.cdf(places, 1.5, 0) - shares).max()
    print_header("Mantegna's sampler, ns", "NumPy, ns", "Ratio", "Kolmogorov distance")
    print_row(f"{ours:.1f}", f"{numpy:.1f}", f"{numpy / ours:.1f}", f"{distance:.4f}")


def is_healthy(source, seed):
    """In range, never standing still, and in no short cycle at the end."""
    draws = source.sample(10**7, seed)
    in_range = draws.min() >= 0 and draws.max() < 1
    return in_range and np.all(draws[1:] != draws[:-1]) and len(np.unique(draws[-10_000:])) > 9990


def sources():
    print_header("Source", "ns per draw", f"Healthy for 10^7 draws, of {SEEDS} seeds")
    for source in SOURCES:
        cost = nanoseconds_each({0: lambda s, source=source: len(source.sample(SIZE, s))}, 3)[0]
        healthy = ""
        if isinstance(source, rv.random.ChaoticMap):
            with ProcessPoolExecutor() as pool:
                healthy = sum(pool.map(is_healthy, [source] * SEEDS, range(SEEDS)))
        print_row(type(source).__name__, f"{cost:.1f}", healthy)


if __name__ == "__main__":
    mantegna()
    sources()
