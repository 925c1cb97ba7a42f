"""Runs the core in short slices, between which Python handles signals, callbacks and progress."""

from collections.abc import Callable

import numpy as np

from revoada import _core
from revoada._display.progress import progress_bar
from revoada._run.plan import Plan
from revoada._run.result import Result

Callback = Callable[[Result], object]

SLICE_SECONDS = 0.04


def drive(
    plan: Plan,
    run: _core.Run,
    objective: _core.Objective,
    callback: Callback | None = None,
    progress: bool = False,
    between_slices: Callable[[], None] | None = None,
) -> Result:
    try:
        with progress_bar(type(plan.method).__name__, progress) as show:
            while not run.done:
                generations = run.generations
                run.advance(objective, SLICE_SECONDS, callback is not None)
                if between_slices:
                    between_slices()
                if progress:
                    status = f"best {plan.sign * run.best:.6g} in {run.evaluations:,} evaluations"
                    show(1.0 if run.done else run.progress, status)
                new_generation = run.generations > generations
                if callback and new_generation and _asks_to_stop(callback, plan.result(run)):
                    return plan.result(run, None if run.done else "callback")
    except KeyboardInterrupt as interrupt:
        interrupt.result = plan.result(run, "interrupted")  # type: ignore[attr-defined]
        raise
    return plan.result(run)


def _asks_to_stop(callback: Callback, so_far: Result) -> bool:
    try:
        return is_true(callback(so_far))
    except StopIteration:
        return True


def is_true(answer: object) -> bool:
    """Only True stops a run, so a callback may return whatever its last call happened to."""
    return answer is True or answer is np.True_
