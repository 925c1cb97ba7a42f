"""The whole experiment of Ferrari et al. as one study: its time, its memory and its overhead."""

import resource
import sys
import tempfile
import time
from pathlib import Path

import revoada as rv
from timing import print_header, print_row

sys.path.append(str(Path(__file__).with_name("published")))
from ferrari_grey_wolf import MEANS, METHODS

problems = [rv.problems.get(name, 30) for name in MEANS]
with tempfile.TemporaryDirectory() as folder:
    started = time.perf_counter()
    study = rv.compare(
        METHODS, problems, 1000, max_evals=15_000, store=f"{folder}/study", workers=2
    )
    seconds = time.perf_counter() - started
memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
inside_runs = sum(cell.seconds * cell.runs for cell in study.summary())
print_header(
    "Runs", "Seconds on two cores", "Peak memory, MB", "Share of the time outside the runs"
)
print_row(
    f"{len(study):,}", f"{seconds:.0f}", f"{memory:.0f}", f"{1 - inside_runs / (2 * seconds):.1%}"
)
