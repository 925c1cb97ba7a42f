"""A whole run, with its checkpoint and its workers."""

from contextlib import ExitStack
from typing import Any

from revoada._base import checks
from revoada._model.ioh_problems import check_direction
from revoada._run.drive import Callback, NanWatch, drive
from revoada._run.plan import Plan
from revoada._run.task import Task
from revoada._storage.atomic import PathLike


def solve(
    plan: Plan,
    task: Task,
    workers: Any,
    callback: Callback | None,
    progress: bool,
    checkpoint: PathLike | None,
) -> Any:
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {checks.brief(callback)}")
    signs = plan.objectives.signs if plan.objectives else (plan.sign,)
    for part, sign in zip(task.parts, signs, strict=False):
        check_direction(part, sign)
    # The imports wait until they are needed, since a plain call should start at once.
    with ExitStack() as cleanup:
        if checkpoint is None:
            run, between_slices = plan.start(), None
        else:
            from revoada._run.checkpoint import Checkpoint

            kept = Checkpoint(checkpoint, plan, task)
            plan, task, run, between_slices = kept.plan, kept.task, kept.run, kept.save_if_due
            if not run.done:
                cleanup.callback(kept.close)
        if type(workers) is int and workers == 1:
            objective = task.objective()
        else:
            from revoada._run.workers import spread

            objective = spread(task, workers, cleanup)
        if plan.sign < 0:
            objective = objective.negated()
        return drive(plan, run, objective, callback, progress, between_slices, NanWatch())
