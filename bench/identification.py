"""`identify` on eight measured records, beside the peers' test errors: `identification.py FOLDER`.

The folder holds the public benchmark files, which are not part of the project.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import revoada as rv
from timing import print_header, print_row

ALL = slice(None)
# The training and test parts as (file, input, output, rows); the samples that start the free run;
# the unit; and the errors of SysIdentPy, of fastcan and the best published.
RECORDS = {
    "Silverbox, multisine, mV": (
        ("silverbox.csv", "V1", "V2", slice(40650, 105712)),
        ("silverbox.csv", "V1", "V2", slice(105712, 127400)),
        *(50, 1000, (0.279, 0.215, 0.301)),
    ),
    "Wiener-Hammerstein, mV": (
        ("wiener_hammerstein.csv.gz", 1, 2, slice(5200, 105200)),
        ("wiener_hammerstein.csv.gz", 1, 2, slice(105200, 184000)),
        *(50, 1000, (17.4, 10.5, 0.241)),
    ),
    "Cascaded tanks, V": (
        ("cascaded_tanks.csv", "uEst", "yEst", ALL),
        ("cascaded_tanks.csv", "uVal", "yVal", ALL),
        *(50, 1, (0.601, 0.590, 0.191)),
    ),
    "Coupled drives 1": (
        ("coupled_drives.MAT", "u11", "z11", slice(400)),
        ("coupled_drives.MAT", "u11", "z11", slice(400, 500)),
        *(10, 1, (0.141, 0.107, 0.096)),
    ),
    "Coupled drives 2": (
        ("coupled_drives.MAT", "u12", "z12", slice(400)),
        ("coupled_drives.MAT", "u12", "z12", slice(400, 500)),
        *(10, 1, (0.096, 0.127, 0.074)),
    ),
    "Buck converter, V": (
        ("buck_id.csv", "input", "y", ALL),
        ("buck_valid.csv", "input", "y", ALL),
        *(10, 1, (0.743, "diverged", "")),
    ),
    "Hair dryer": (
        ("hair_dryer.dat", 1, 2, slice(500)),
        ("hair_dryer.dat", 1, 2, slice(500, None)),
        *(10, 1, (0.113, 0.122, "")),
    ),
    "Gas furnace": (
        ("gas_furnace.csv", 1, 2, slice(148)),
        ("gas_furnace.csv", 1, 2, slice(148, None)),
        *(10, 1, (1.24, 1.24, "")),
    ),
}


def read(file, u, y, rows):
    return rv.sysid.read_columns(Path(sys.argv[1], file), [u, y], rows=rows).T


def measure(name):
    training, test, window, unit, others = RECORDS[name]
    data, started = read(*training), time.perf_counter()
    model = rv.sysid.identify(*data, seed=0)
    seconds, (u, y) = time.perf_counter() - started, read(*test)
    try:
        error = f"{unit * np.sqrt(np.mean((model.simulate(u, y[:window]) - y)[window:] ** 2)):.3g}"
    except rv.sysid.DivergenceError:
        error = "diverged"
    return name, error, *others, len(model.terms), f"{seconds:.0f}"


if __name__ == "__main__":
    print_header("Record", "Revoada", "SysIdentPy", "fastcan", "Published best", "Terms", "Seconds")
    with ProcessPoolExecutor(2) as pool:
        for row in pool.map(measure, RECORDS):
            print_row(*row)
