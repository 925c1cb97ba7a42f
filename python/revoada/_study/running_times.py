"""How soon runs reach their targets (Hansen and others 2021)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from revoada._base import arrays
from revoada._base.arrays import Floats
from revoada._display.tables import Table, Tabular
from revoada._study.forms import Form
from revoada._study.records import ERRORS, Heading, StoredRun

_COCO_ERRORS = ERRORS[(ERRORS < 101) & (ERRORS > 0.99e-8)]
_STEPS_PER_DECADE, _ROWS_PER_DECADE = 40, 2


class Race(NamedTuple):
    """The runs on one problem."""

    problem: Heading
    form: Form
    by_method: dict[str, list[StoredRun]]

    def _runs(self) -> list[StoredRun]:
        return [run for runs in self.by_method.values() for run in runs]

    def count_noted_late(self) -> int:
        return sum(not x.improvements and bool(np.isfinite(x.value)) for x in self._runs())

    def hits(self, errors: Floats) -> dict[str, Floats]:
        """For each run and target, the evaluation that reached it, or infinity."""
        origin = self.problem.optimum
        if origin is None:
            origin = min((x.value for x in self._runs() if np.isfinite(x.value)), default=0.0)

        def of_run(run: StoredRun) -> Floats:
            numbers, values = run.progress()
            return np.append(numbers, np.inf)[np.searchsorted(-values, -(origin + errors))]

        return {
            method: np.reshape(list(map(of_run, runs)), (len(runs), len(errors)))
            for method, runs in self.by_method.items()
        }

    @property
    def longest(self) -> int:
        return max((x.nfev for x in self._runs()), default=0)


@dataclass(frozen=True, eq=False)
class TargetsReached(Tabular):
    """The empirical distribution of running times. A run that failed has reached no target.

    Attributes:
        evaluations: From 1 to the most that a run made.
        shares: By method: the share of its runs and targets that were reached by each of those.
    """

    evaluations: Floats
    shares: dict[str, Floats]

    def _table(self) -> Table:
        marks = np.round(np.logspace(0, 16, 16 * _ROWS_PER_DECADE + 1))
        rows = np.flatnonzero(np.isin(self.evaluations, [*marks, self.evaluations[-1]]))
        return Table(
            ("evaluations", *self.shares),
            [(int(self.evaluations[i]), *(x[i] for x in self.shares.values())) for i in rows],
        )


class RunningTime(NamedTuple):
    problem: str
    error: float
    method: str
    expected: float  # Infinity if no run reached the target.
    reached: int
    runs: int


@dataclass(frozen=True)
class RunningTimes(Tabular):
    """Its table has a column for each method, and says how many runs reached a target if not all.

    Attributes:
        rows: Each has a `problem`, an `error`, a `method`, the `expected` evaluations, and how many
            `reached` the target of how many `runs`.
    """

    rows: list[RunningTime]

    def _table(self) -> Table:
        lines: dict[tuple[str, float], list[str]] = {}
        for x in self.rows:
            count = f" ({x.reached}/{x.runs})" * (x.reached < x.runs)
            text = f"{x.expected:.0f}{count}" if x.reached else "never"
            lines.setdefault((x.problem, x.error), []).append(text)
        methods = dict.fromkeys(x.method for x in self.rows)
        return Table(("problem", "error", *methods), [(*k, *x) for k, x in lines.items()])


def _read_errors(given: Any, usual: Floats) -> Floats:
    errors = usual if given is None else np.atleast_1d(arrays.finite_floats("errors", given))
    if errors.ndim != 1 or not len(errors) or errors.min() < 0:
        raise ValueError("errors must be one or more distances from the optimum, none below zero")
    return -np.unique(-errors)


def targets_reached(races: Sequence[Race], errors: Any) -> TargetsReached:
    errors, longest = _read_errors(errors, _COCO_ERRORS), max([1, *(x.longest for x in races)])
    steps = np.round(np.logspace(0, 16, 16 * _STEPS_PER_DECADE + 1))
    evaluations = np.unique(np.append(steps[steps < longest], longest))
    by_problem: dict[str, list[Floats]] = {}
    for race in races:
        for method, hits in race.hits(errors).items():
            if hits.size:
                counts = np.searchsorted(np.sort(hits, axis=None), evaluations, "right")
                by_problem.setdefault(method, []).append(counts / hits.size)
    return TargetsReached(evaluations, {k: np.mean(x, axis=0) for k, x in by_problem.items()})


def running_times(races: Sequence[Race], errors: Any) -> RunningTimes:
    errors, rows = _read_errors(errors, _COCO_ERRORS[::10]), []
    for race in races:
        for method, hits in race.hits(errors).items():
            # A run that failed has lost its count, so it is charged as much as the longest.
            ends = [race.longest if x.error else x.nfev for x in race.by_method[method]]
            spent = np.minimum(hits, np.reshape(ends, (-1, 1))).sum(axis=0)
            for error, total, count in zip(errors, spent, (hits < np.inf).sum(axis=0), strict=True):
                expected = float(total / count) if count else np.inf
                figures = expected, int(count), len(hits)
                rows.append(RunningTime(race.problem.name, float(error), method, *figures))
    return RunningTimes(rows)
