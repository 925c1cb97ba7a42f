"""What a Python function becomes once it is compiled."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from revoada import _core
from revoada._base.arrays import Floats
from revoada._model.problem import picklable_state

Band = tuple[float, float, float]  # The limits of one value, and its weight.


class CoreFunction(ABC):
    """A function of a point, with one value or several, that the core runs without Python.

    Attributes:
        reason: Why it is not traced.
        source_digest: Of the Python code, its data and a few of its values, if all could be seen.
    """

    engine: str
    reason: str | None = None
    source_digest: str | None = None

    @property
    @abstractmethod
    def digest(self) -> str:
        """Of what it computes."""

    @abstractmethod
    def values(self, points: Floats) -> Floats:
        """A row for each point."""

    @abstractmethod
    def objective(self) -> _core.Objective: ...

    @abstractmethod
    def violation(self, bands: Sequence[Band]) -> _core.Objective:
        """The weighted distance of its values from their bands. One band serves for all."""

    def gradient(self, points: Floats) -> Floats:
        raise TypeError(
            f"only a traced function has a gradient, and this one is not: {self.reason}"
        )

    def __call__(self, x: Floats) -> Floats:
        return np.asarray(self.values(x[None])[0])

    def __getstate__(self) -> dict[str, Any]:
        return picklable_state(self)
