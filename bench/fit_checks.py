"""Whether 95% intervals cover 95%, and how a fit grows with its record: `fit_checks.py`."""

import time
import tracemalloc
import warnings

import numpy as np

import revoada as rv
from timing import print_header, print_row

TRIALS = 400
DECAY = "a*exp(-k*t) + c"
CHAIN = rv.ODE({"x": "-p*x", "y": "p*x - k*y"}, ["y"])
BOUNDS = {"p": (0.8, 100), "k": (0, 0.8)}


def decay(t):
    return 3 * np.exp(-0.4 * t) + 1


def chain(t):
    return 5 * 2 / 1.6 * (np.exp(-0.4 * t) - np.exp(-2 * t))


def fit_decay(t, y, **options):
    return rv.fit_curve(DECAY, {"t": t}, y, seed=0, **options)


def fit_chain(t, y, **options):
    return rv.fit_ode(CHAIN, t, y, BOUNDS, {"x": (0, 100), "y": 0}, seed=0, **options)


def coverage(curve, fitter, outliers=0.0, **options):
    """Of k's interval, of the band at one time, and of the prediction band there."""
    rng, t, covered = np.random.default_rng(0), np.linspace(0, 10, 40 if outliers else 20), []
    for _ in range(TRIALS):
        sizes = np.where(rng.random(len(t)) < outliers, 3, 0.1)
        fit = fitter(t, curve(t) + sizes * rng.normal(size=len(t)), **options)
        bands = [fit.band({"t": 2} if curve is decay else 2, prediction=x) for x in (False, True)]
        bands = [[x["y"][0] if isinstance(x, dict) else x for x in band] for band in bands]
        truths = 0.4, curve(2), curve(2) + 0.1 * rng.normal()
        ends = fit.intervals()["k"], *bands
        covered.append([low < x < high for x, (low, high) in zip(truths, ends, strict=True)])
    return (f"{x:.3f}" for x in np.mean(covered, axis=0))


def cost(curve, fitter, samples):
    t = np.linspace(0, 10, samples)
    y, started = curve(t) + np.random.default_rng(0).normal(0, 0.1, samples), time.process_time()
    fitter(t, y)
    seconds = time.process_time() - started
    tracemalloc.start()
    fitter(t, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{seconds:.2f}", f"{peak / 1e6:.1f}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", RuntimeWarning)
    print_header(f"Share of {TRIALS} trials", "Interval", "Confidence band", "Prediction band")
    print_row("A curve, 20 points", *coverage(decay, fit_decay))
    print_row("An ODE, 20 points", *coverage(chain, fit_chain))
    wild = coverage(chain, fit_chain, 0.1, loss="cauchy")
    print_row("An ODE, 40 points, a tenth of them wild, Cauchy's loss", *wild)
    print_header("Samples", "A curve: seconds", "MB of arrays", "An ODE: seconds", "MB of arrays")
    for samples in (1_000, 10_000, 100_000, 1_000_000):
        print_row(
            f"{samples:,}", *cost(decay, fit_decay, samples), *cost(chain, fit_chain, samples)
        )
