"""`fit_curve` on NIST's reference data, from wide bounds alone: `nist.py FOLDER`."""

import re
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import revoada as rv
from timing import print_header, print_row

SEEDS = 20
EXPECTED_WARNINGS = ".*correlation of 0.93|a second solution"  # Of Kirby2, and of MGH09.


def read(path):
    """The arguments of `fit_curve`, the certified deviations, and the certified sum of squares."""
    text = path.read_text()
    formula = (
        re.search(r"\sy\s+=(.*?)\+\s+e\s", text, re.DOTALL)[1].replace("[", "(").replace("]", ")")
    )
    rows = {
        name: [float(x) for x in rest.split()]
        for name, rest in re.findall(r"(b\d) = +([-\d.E+ ]+)\n", text)
    }
    reach = {name: 100 * max(abs(row[0]), abs(row[1])) for name, row in rows.items()}
    # ENSO's periods are at least 2, since shorter ones are aliases that fit its months as well.
    bounds = {name: (2 if f"x/{name}" in formula else -x, x) for name, x in reach.items()}
    y, x = np.loadtxt(text.splitlines()[60:]).T
    rss = float(re.search(r"Residual Sum of Squares: +(\S+)", text)[1])
    return (formula, {"x": x}, y, bounds), [row[3] for row in rows.values()], rss


def numpy_function(formula, names):
    """What a user of SciPy would write. The formula has passed Revoada's parser first."""
    rv.Formula(formula)
    scope = {name: getattr(np, name) for name in ("exp", "sin", "cos", "pi")}
    exec(f"def model(x, {', '.join(names)}):\n    return ({formula})", scope)
    return scope["model"]


def digits(path, seed, as_function=False):
    """Correct digits of the sum of squares and of the deviations, sorted since terms can swap."""
    (model, data, y, bounds), deviations, rss = read(path)
    if as_function:
        model, data = numpy_function(model, bounds), data["x"]
    fit = rv.fit_curve(model, data, y, bounds, seed=seed)
    gaps = (
        abs(fit.rss / rss - 1),
        np.abs(np.sort(list(fit.stderr.values())) / np.sort(deviations) - 1).max(),
    )
    return -np.log10(np.maximum(gaps, 1e-11))


if __name__ == "__main__":
    warnings.filterwarnings("ignore", EXPECTED_WARNINGS)
    print_header(
        "File", "As a formula", "As a function", "Least digits: squares", "deviations", "Seconds"
    )
    for file in sorted(Path(sys.argv[1], "nist").glob("*.dat")):
        started = time.process_time()
        found = np.array([[digits(file, seed, x) for seed in range(SEEDS)] for x in (False, True)])
        seconds = (time.process_time() - started) / (2 * SEEDS)
        matches = np.all(found >= [6, 3], axis=2).sum(axis=1)
        least = (f"{x:.1f}" for x in found.min(axis=(0, 1)))
        print_row(file.stem, *matches, *least, f"{seconds:.2f}")
