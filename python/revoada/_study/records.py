"""What a study keeps."""

from typing import NamedTuple

import numpy as np

from revoada._base.arrays import Floats
from revoada._run.result import History
from revoada._run.traces import full_trace

_CURVE_POINTS = 40


class Heading(NamedTuple):
    """A method or a problem, under which runs are filed."""

    key: str  # Its fingerprint.
    name: str
    description: str
    optimum: float | None = None
    twin_of: str | None = None  # For a problem shifted by the centre-bias audit.
    form: str | None = None  # Of a problem whose variables have names, or with several objectives.


class StoredRun(NamedTuple):
    """One run. If it raised, `error` says what, and the figures are empty.

    With several objectives, `x` and `curve` hold the front's points and their values.
    """

    method: str  # Keys.
    problem: str
    run: int
    seed: int
    fun: float
    violation: float
    nfev: int
    nit: int
    seconds: float
    stop_reason: str
    error: str | None
    x: bytes
    curve: bytes
    revision: int  # Of the method.

    @property
    def value(self) -> float:
        """What it is compared by: an infeasible end is as bad as infinity."""
        return np.inf if self.violation > 0 else self.fun

    def trace(self) -> Floats:
        """Rows of evaluations, best value, diversity and variance of the values."""
        return np.frombuffer(self.curve, "<f8").reshape(4, -1)


class Chunk(NamedTuple):
    """Finished runs, and the versions of the process that made them."""

    records: list[StoredRun]
    environment: dict[str, str]


def thinned(history: History) -> bytes:
    """Closer together at the start, where most happens."""
    trace = full_trace(history)
    if trace.shape[1] > _CURVE_POINTS:
        trace = trace.take((_SHARES * (trace.shape[1] - 1)).astype(int), axis=1)
    return trace.tobytes()


_SHARES = np.linspace(0, 1, _CURVE_POINTS) ** 1.5
