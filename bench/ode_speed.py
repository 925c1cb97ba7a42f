"""A trajectory in a batch, beside a scalar integrator in numba: `ode_speed.py FOLDER`."""

import sys
import warnings

import numpy as np

import revoada as rv
from ode_peers import numba_integrator
from ode_problems import PROBLEMS, arguments_of
from timing import nanoseconds_each, print_header, print_row

BATCH, TOLERANCE = 1024, 1e-6
STIFF = ("robertson", "boehm")


def compare(name, folder):
    """Microseconds for each, on candidates within 10% of the optimum."""
    problem, arguments = PROBLEMS[name], arguments_of(name, folder)
    with warnings.catch_warnings(action="ignore"):
        fit = rv.fit_ode(**arguments, seed=0)
    ours = arguments.pop("model").problem(**arguments, tolerance=TOLERANCE)
    best = fit.params | {f"{k}(0)": x for k, x in fit.initial.items()}
    points = [best[x] for x in ours.variables] * np.random.default_rng(0).uniform(
        0.9, 1.1, (BATCH, ours.dimension)
    )
    parameters, starts = np.hsplit(points, [len(fit.params)])
    starts = starts if starts.size else np.tile([fit.initial[x] for x in problem.rates], (BATCH, 1))

    states, t = rv.ODE(problem.rates), arguments["t"]
    dense = states.simulate(
        np.union1d(t, np.geomspace(1e-6, 1, 200) * t[-1]), fit.initial, fit.params, t0=0
    )
    floors = 1e-4 * TOLERANCE * np.abs(list(dense.values())).max(axis=1)
    theirs = numba_integrator(problem, name in STIFF)
    given = starts.astype(float), parameters.copy(), t.copy(), TOLERANCE, floors
    exact = states.simulate(t, starts[0], dict(zip(fit.params, parameters[0], strict=True)), t0=0)
    np.testing.assert_allclose(
        (theirs(*given)[0] - np.transpose(list(exact.values()))) / floors, 0, atol=1e6
    )
    times = nanoseconds_each(
        {"ours": lambda _: len(ours(points)), "numba": lambda _: len(theirs(*given))}, 5
    )
    return times["ours"] / 1000, times["numba"] / 1000


if __name__ == "__main__":
    print_header("Problem", "Revoada, µs", "numba, µs", "Share")
    for name in sys.argv[2:] or PROBLEMS:
        ours, theirs = compare(name, sys.argv[1])
        print_row(name, f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}")
