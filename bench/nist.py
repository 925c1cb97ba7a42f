"""`fit_curve` on NIST's Statistical Reference Datasets, from wide bounds alone: `nist.py
FOLDER`."""

import re
import sys
import time
from pathlib import Path

import numpy as np

import revoada as rv
from timing import print_header, print_row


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
    bounds = {name: (2 if f"x/{name}" in formula else -x, x) for name, x in reach.items()}
    y, x = np.loadtxt(text.splitlines()[60:]).T
    rss = float(re.search(r"Residual Sum of Squares: +(\S+)", text)[1])
    return (formula, {"x": x}, y, bounds), [row[3] for row in rows.values()], rss


def digits(path, seed):
    """Correct digits of the sum of squares and of the deviations, sorted since terms can swap."""
    arguments, deviations, rss = read(path)
    fit = rv.sysid.fit_curve(*arguments, seed=seed)
    gaps = (
        abs(fit.rss / rss - 1),
        np.abs(np.sort(list(fit.stderr.values())) / np.sort(deviations) - 1).max(),
    )
    return -np.log10(np.maximum(gaps, 1e-11))


if __name__ == "__main__":
    print_header("File", "Seeds of 20 that match", "Least digits: squares", "deviations", "Seconds")
    for file in sorted(Path(sys.argv[1], "nist").glob("*.dat")):
        started = time.perf_counter()
        found = np.array([digits(file, seed) for seed in range(20)])
        seconds = (time.perf_counter() - started) / 20
        matches = np.all(found >= [6, 3], axis=1).sum()
        print_row(file.stem, matches, *(f"{x:.1f}" for x in found.min(axis=0)), f"{seconds:.2f}")
