"""What `checkpoint=` does."""

import os
import time

from revoada import _core
from revoada._run.identity import fingerprint
from revoada._run.plan import Plan
from revoada._run.saved_run import SavedRun
from revoada._run.task import Task
from revoada._storage.atomic import PathLike

_LEAST_INTERVAL = 0.2  # Seconds.
_WORK_PER_SAVE = 50  # So saving takes at most 2% of the time.


class Checkpoint:
    """Starts a run, or resumes the one in the file. `plan` then has the seed in force."""

    def __init__(self, path: PathLike, plan: Plan, task: Task) -> None:
        self._path = os.path.abspath(path)  # The objective may change the working folder.
        parts = {
            "objective": task.fun,
            "args": task.args,
            "constraints": task.constraints,
            "bounds, x0 or integrality": plan.domain,
            "method": plan.method,
            "budget or stop rules": plan.stop,
            "direction": plan.sign,
        }
        self._identity = {name: fingerprint(part) for name, part in parts.items()}
        if os.path.exists(self._path):
            saved = SavedRun(self._path)
            self._check(saved, saved.seed if plan.seed_drawn else plan.seed)
            self.plan = plan._replace(seed=saved.seed)
            self.run: _core.Run = saved.resume(self.plan)
            self._due = time.monotonic() + _LEAST_INTERVAL
        else:
            self.plan, self.run = plan, plan.start()
            self.save()  # A path that cannot be written should fail before any work is done.

    def _check(self, saved: SavedRun, seed: int) -> None:
        if not isinstance(saved.identity, dict):
            raise ValueError(f"{self._path} is a saved Optimizer: open it with Optimizer.load")
        changed = [name for name, x in self._identity.items() if saved.identity.get(name) != x]
        changed += ["seed"] if seed != saved.seed else []
        if changed:
            raise ValueError(
                f"the checkpoint {self._path} is from another problem or run; it differs in: "
                f"{'; '.join(changed)}. Repeat the first call, or choose another path"
            )

    def save(self) -> None:
        started = time.monotonic()
        if self.run.intact:
            SavedRun.write(self._path, self.plan, self.run, self._identity)
        ended = time.monotonic()
        self._due = ended + max(_LEAST_INTERVAL, _WORK_PER_SAVE * (ended - started))

    def save_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.save()
