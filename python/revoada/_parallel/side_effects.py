"""Noticing functions whose values may depend on the order of their calls, and so on the workers."""

import random
import sys
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from revoada._base.digests import Digester
from revoada._base.survey import Part, Survey


class SideEffectWatch:
    """Surrounds each piece of work, and compares the state after the first two.

    The first may set things up for good. Threads share one copy of the state, so there only
    numbers and arrays are of concern: counters and logs stay whole.
    """

    def __init__(self, survey: Callable[[], Survey], watched: bool, is_copy: bool) -> None:
        self.findings: list[str] = []
        self._survey, self._is_copy, self._looks_left = survey, is_copy, 2 * watched
        self._earlier: dict[str, Part] = {}
        self._lock = threading.Lock()

    def __enter__(self) -> None:
        pass

    def __exit__(self, error: Any, *_: Any) -> None:
        with self._lock:
            if self._looks_left and error is None:
                self._looks_left -= 1
                self._look()

    def _look(self) -> None:
        parts, earlier = self._survey().parts | _global_generators(), self._earlier
        changed = [
            name
            for name, part in parts.items()
            if name in earlier and earlier[name].digest != part.digest and self._matters(part)
        ]
        self._earlier = parts if self._looks_left else {}
        if changed:
            self.findings = [
                f"the result may depend on the workers, since the function's calls change "
                f"{'; '.join(changed)}. If that is harmless, say so with "
                "rv.Problem(fun, bounds, key=...)"
            ]

    def _matters(self, part: Part) -> bool:
        if part.kind in ("state", "data"):
            return self._is_copy or isinstance(part.value, float | np.ndarray)
        return part.kind == "generator"


def _global_generators() -> dict[str, Part]:
    numpys = np.random.get_state(legacy=False)  # noqa: NPY002
    states: dict[str, Any] = {"NumPy's": numpys}
    if "distributed" not in sys.modules:  # Dask's own threads draw from Python's.
        states["Python's"] = hash(random.getstate()[1])
    return {
        f"{k} global random generator": Part("generator", Digester()(x)) for k, x in states.items()
    }
