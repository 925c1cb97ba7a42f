"""The cascaded tanks as an ODE, tested on a second record: `ode_tanks.py FOLDER`."""

import sys
import time
import warnings
from pathlib import Path

import numpy as np

import revoada as rv
from timing import print_header, print_row

WINDOW = 50  # The test's first samples give its initial state, and are left out of the error.

# The pump has a dead zone and a curve. The upper tank is full at 10, and then spills a share into
# the lower one, which overflows at the top of its sensor's range.
NET = "(k*max(u - dead, 0)**n - a1*sqrt(upper) - b1*upper)"
SPILL = f"where(upper >= 10, max({NET}, 0), 0)"
RISE = f"(a2*sqrt(upper) + b2*upper + share*{SPILL} - a3*sqrt(lower) - b3*lower)"
TANKS = rv.ODE(
    {"upper": f"{NET} - {SPILL}", "lower": f"where(lower >= top - offset, min({RISE}, 0), {RISE})"},
    {"y": "min(lower + offset, top)"},
    ["u"],
)
BOUNDS = dict.fromkeys(["k", "a1", "a2", "a3"], (0, 1))
BOUNDS |= dict.fromkeys(["b1", "b2", "b3"], (-0.1, 0.1))
BOUNDS |= {"share": (0, 10), "dead": (0, 3), "n": (0.3, 3), "offset": (-5, 5), "top": (9, 11)}
INITIAL = {"upper": (0, 10), "lower": (0, 15)}

if __name__ == "__main__":
    warnings.simplefilter("ignore", RuntimeWarning)
    file = Path(sys.argv[1], "cascaded_tanks.csv")
    u, y, u_test, y_test = rv.read_columns(file, ["uEst", "yEst", "uVal", "yVal"]).T
    t = 4.0 * np.arange(len(u))
    print_header("Seed", "Training error, V", "Test error, V", "Seconds")
    for seed in range(3):
        started = time.process_time()
        fit = rv.fit_ode(TANKS, t, y, BOUNDS, INITIAL, {"u": u}, seed=seed)
        seconds, driven = time.process_time() - started, {"u": (t, u_test)}
        start = rv.fit_ode(TANKS, t[:WINDOW], y_test[:WINDOW], fit.params, INITIAL, driven, seed=0)
        errors = fit.residuals["y"], (start(t)["y"] - y_test)[WINDOW:]
        print_row(seed, *(f"{np.sqrt(np.mean(x**2)):.3f}" for x in errors), f"{seconds:.0f}")
