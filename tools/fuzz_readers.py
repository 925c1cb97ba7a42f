"""Feeds damaged files to the readers, and damaged text to the parsers: `fuzz_readers.py [COUNT]`.

Each must work or raise a ValueError. Anything else is printed, and makes the exit status 1.
"""

import collections
import contextlib
import faulthandler
import json
import random
import shutil
import sqlite3
import sys
import tempfile
import traceback
import warnings
from pathlib import Path

import numpy as np

import revoada as rv
from revoada._cli.bounds import read_bounds
from revoada._storage import container

DATA = Path(__file__).resolve().parents[1] / "tests" / "data"
ODD_VALUES = (None, True, -1, 0, 1, 2.5, 10**9, 1e308, -1e308, "nan", "", "x", [], [[]], {}, [1, 2])
ODD_WORDS = np.array([0, 1, 2**63, 2**64 - 1, 0x7FF0 << 48, 0x7FF8 << 48, 10**6], np.uint64)
SECONDS_EACH = 60


def damaged(value, rng):
    """A copy, with one part changed, dropped or repeated."""
    if not isinstance(value, dict | list) or not value or rng.random() < 0.05:
        return (
            misspelled(value, rng)
            if isinstance(value, str) and rng.random() < 0.6
            else rng.choice(ODD_VALUES)
        )
    value = value.copy()
    key = rng.choice(list(value)) if isinstance(value, dict) else rng.randrange(len(value))
    if (kind := rng.random()) < 0.08:
        del value[key]
    elif kind < 0.16 and isinstance(value, list):
        value.append(value[key])
    else:
        value[key] = damaged(value[key], rng)
    return value


def misspelled(text, rng):
    start = rng.randint(0, len(text))
    return (
        text[:start]
        + rng.choice(["", *"()[]:=,*-'e09 x", "1e999", "nan", "1j"])
        + text[start + rng.randint(0, 2) :]
    )


def document(name, use):
    def case(path, rng):
        path.write_text(json.dumps(damaged(json.loads((DATA / name).read_text()), rng)))
        use(path)

    return case


def checkpoint(name, use, kind="run"):
    """Its checksum is made anew, so that the damage reaches the core."""

    def case(path, rng):
        _, header, fields = container.read(DATA / name, kind)
        if rng.random() < 0.4:
            header = damaged(header, rng)
        elif len(words := fields[key := rng.choice(list(fields))].copy()):
            words[rng.randrange(len(words))] = rng.choice(ODD_WORDS)
            fields[key] = words[: rng.choice([None, None, None, -1, 0])]
        container.write(path, header if isinstance(header, dict) else {}, fields, kind)
        use(path)

    return case


def study(name):
    def case(path, rng):
        shutil.copy(DATA / name, path)
        with contextlib.closing(sqlite3.connect(path)) as db, db:
            table = rng.choice(["settings", "entries", "runs"])
            rows = db.execute(f"SELECT rowid, * FROM {table}")
            row, place = rng.choice(rows.fetchall()), rng.randrange(1, len(rows.description))
            if isinstance(value := row[place], bytes):
                value = value[: rng.randint(0, len(value))]
            elif isinstance(value, str) and value.startswith("{"):
                value = json.dumps(damaged(json.loads(value), rng))
            else:
                value = rng.choice([-1, 0, 2.5, 10**9, "x", b"x"])
            column = rows.description[place][0]
            db.execute(
                f"UPDATE OR IGNORE {table} SET {column} = ? WHERE rowid = ?", (value, row[0])
            )
        loaded = rv.Study.load(path)
        str(loaded), loaded.rows(), loaded.running_times()

    return case


def text(example, use):
    return lambda _, rng: use(misspelled(misspelled(example, rng), rng))


def use_model(path):
    model = rv.sysid.load(path)
    inputs, outputs = (np.ones((60, len(x))) for x in model.offsets)
    str(model), model.simulate(inputs, outputs[:30]), model.predict(inputs, outputs, 2)


def use_fit(data, path):
    fit = rv.load_fit(path)
    str(fit), fit.band(data)


def use_optimizer(kind, path):
    optimizer = kind.load(path)
    values = np.shape(optimizer.result().fun)[1:]
    for _ in range(3):
        if not optimizer.done:
            optimizer.tell(np.ones((len(optimizer.ask()), *values)))
    str(optimizer.result())


def use_search(path):
    rv.folding.fold(rv.folding.ABProtein.fibonacci(8, 3), max_evals=5000, checkpoint=path)


CASES = {
    **{x: document(x, use_model) for x in ("blocks-1.json", "state-space-1.json")},
    "curve": document("fit-formula-1.json", lambda path: use_fit({"x": [1.0, 2.0]}, path)),
    "ode": document("fit-ode-1.json", lambda path: use_fit([1.0, 2.0], path)),
    "run": checkpoint("run-2", lambda path: use_optimizer(rv.Optimizer, path)),
    "front": checkpoint("run-2-front", lambda path: use_optimizer(rv.ParetoOptimizer, path)),
    "fold search": checkpoint("fold-search-1", use_search, "fold search"),
    **{x: study(x) for x in ("study-3.db", "study-4.db")},
    "range": text("rate=log:1e-5:1", lambda x: read_bounds([x, "w=real:0:1:5"])),
    "choice": text("k=choice:rbf,2,none", lambda x: read_bounds([x, "o=permutation:4"])),
    "rate": text(
        "where(t > 1, -k*x, x**2)", lambda x: rv.ODE({"x": x}).simulate([0, 2], [0.1], {"k": 1})
    ),
}


def findings(count):
    found = collections.Counter()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for name, case in CASES.items():
            for seed in range(count):
                faulthandler.dump_traceback_later(SECONDS_EACH, exit=True)
                try:
                    case(Path(folder, "file"), random.Random(seed))
                except ValueError:
                    pass
                except Exception as error:
                    place = traceback.extract_tb(error.__traceback__)[-1]
                    found[name, type(error).__name__, Path(place.filename).name, place.lineno] += 1
    faulthandler.cancel_dump_traceback_later()
    return found


if __name__ == "__main__":
    faulthandler.enable()
    found = findings(int(sys.argv[1]) if sys.argv[1:] else 1000)
    for finding, times in found.items():
        print(*finding, f"({times} times)")
    sys.exit(bool(found))
