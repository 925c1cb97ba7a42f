"""The protein's energy beside a numba loop and plain Python, and `fold` beside the records.

`folding.py [NAME...]` runs only those chains. Every energy is confirmed by the plain Python twin.
"""

import sys
from pathlib import Path

import numba
import numpy as np

import revoada as rv
from baselines.functions import protein_energy
from timing import nanoseconds_each, print_header, print_row

FIBONACCI = {
    length: rv.folding.ABProtein.fibonacci(length).sequence for length in (13, 21, 34, 55, 89)
}
TOXIN = "AAAABABABABABAABAABBAAABBABAABBBABABAB"
# The sequence, its space, the lowest published energy (Bošković and Brest 2020, and others),
# seconds and runs. Repeated runs stop at that energy, and a single one uses all its time.
CHAINS = {
    "2D-13": (FIBONACCI[13], 2, -3.2941, 5, 10),
    "2D-21": (FIBONACCI[21], 2, -6.1980, 5, 10),
    "2D-34": (FIBONACCI[34], 2, -10.8060, 40, 10),
    "2D-55": (FIBONACCI[55], 2, -19.2570, 600, 5),
    "2D-89": (FIBONACCI[89], 2, -32.6807, 180, 1),
    "2D-89, to -32": (FIBONACCI[89], 2, -32.0, 1200, 3),
    "2D-1AGT": (TOXIN, 2, -24.6803, 20, 1),
    "3D-13": (FIBONACCI[13], 3, -6.9961, 60, 10),
    "3D-1BXP": ("ABBBBBBABBBAB", 3, -5.6104, 60, 10),
    "3D-1EDP": ("ABABBAABBBAABBABA", 3, -15.0092, 60, 10),
    "3D-21": (FIBONACCI[21], 3, -16.5544, 60, 10),
    "3D-34": (FIBONACCI[34], 3, -31.3732, 300, 10),
    "3D-55": (FIBONACCI[55], 3, -54.9269, 120, 1),
    "3D-89": (FIBONACCI[89], 3, -86.4318, 120, 1),
    "3D-1AGT": (TOXIN, 3, -66.2973, 60, 1),
}
FOLDER = Path("build/folds")  # For the lowest of each chain.
SEEDS = 1000  # The first of them. Lower ones were used in tuning.


@numba.njit
def numba_energies(is_a, batch):
    n = len(is_a)
    energies, x, y = np.zeros(len(batch)), np.arange(1.0 * n), np.zeros(n)
    for row, angles in enumerate(batch):
        heading = energy = 0.0
        for i in range(n - 2):
            heading += angles[i]
            x[i + 2], y[i + 2] = x[i + 1] + np.cos(heading), y[i + 1] + np.sin(heading)
            energy += (1 - np.cos(angles[i])) / 4
        for i in range(n):
            for j in range(i + 2, n):
                r6 = 1 / ((x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2) ** 3
                energy += 4 * r6 * (r6 - (-0.5 if is_a[i] != is_a[j] else 1.0 if is_a[i] else 0.5))
        energies[row] = energy
    return energies


def speeds():
    protein, batch = (
        rv.folding.ABProtein(FIBONACCI[55]),
        np.random.default_rng(0).uniform(-1, 1, (1024, 53)),
    )
    is_a = np.array(list(protein.sequence)) == "A"
    np.testing.assert_allclose(numba_energies(is_a, batch), protein(batch), rtol=1e-7)
    contenders = {
        "Revoada": lambda _: len(protein(batch)),
        "numba": lambda _: len(numba_energies(is_a, batch)),
        "Python": lambda _: len([protein_energy(protein.sequence, x) for x in batch[:20].tolist()]),
    }
    costs = nanoseconds_each(contenders, 9)
    print_header("55 monomers in a batch", "µs", "Ratio")
    for name, cost in costs.items():
        print_row(name, f"{cost / 1000:.3g}", f"{cost / costs['Revoada']:.1f}")


def search(name):
    sequence, space, record, seconds, runs = CHAINS[name]
    settings = {"max_time": seconds, "target": record + 1e-4 if runs > 1 else None, "workers": 2}
    folds = [
        rv.folding.fold(rv.folding.ABProtein(sequence, space), seed=SEEDS + seed, **settings)
        for seed in range(runs)
    ]
    FOLDER.mkdir(parents=True, exist_ok=True)
    min(folds, key=lambda x: x.energy).save(FOLDER / f"{name}.json")
    for fold in folds:
        np.testing.assert_allclose(
            protein_energy(sequence, fold.angles.tolist(), space), fold.energy, atol=1e-8
        )
    times = [fold.seconds for fold in folds if fold.energy <= record + 1e-4]
    energies = ", ".join(dict.fromkeys(f"{x:.4f}" for x in sorted(fold.energy for fold in folds)))
    timing = f"{np.median(times):.2g}, {max(times):.2g}" if times and runs > 1 else ""
    print_row(name, f"{record:.4f}", energies, f"{len(times)} of {runs} in {seconds} s", timing)


if __name__ == "__main__":
    if not sys.argv[1:]:
        speeds()
    print_header(
        "Chain",
        "Record",
        "Energies found",
        "Runs that reach the record",
        "Their seconds: median, most",
    )
    for chain in sys.argv[1:] or CHAINS:
        search(chain)
