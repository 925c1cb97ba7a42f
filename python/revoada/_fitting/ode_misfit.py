"""An ODE against its measurements, and the rounds of its search."""

import math

import numpy as np

from revoada._base.arrays import Flags, Floats
from revoada._dynamics.calibration import SCOUTED_QUANTILE, Calibration, Cells
from revoada._dynamics.trajectories import Accuracy, Trajectories
from revoada._fitting.differences import Differenced
from revoada._fitting.losses import Loss
from revoada._fitting.multistart import DRAWS_EACH, STARTS, Round

# Tolerances: for draws, for a part of the record, for all of it, and around jumps in the rates,
# where the integrator misjudges its error.
_SCREENING, _ON_PART, _ON_WHOLE, _AROUND_JUMPS = 1e-3, 1e-4, 1e-5, 1e-7
# A candidate that needs more steps loses. The allowance doubles after a few rounds, in case the
# true one is among those.
_STEPS, _STEPS_PER_STOP, _ROUNDS_TO_DOUBLE = 300, 4, 4
_CHEAP_WORK = 2_000  # Stops times parameters. Past it, fewer idle rounds end the search.
_SEARCHED_TIMES = 400  # Of a longer record the search sees so many.
_SHORTEST_PARTS = (1, 4, 16, 4, 64)  # Rounds take turns to begin on this fraction of the times.


class OdeMisfit(Differenced):
    """Shifted candidates take the steps of the one that they are shifted from, so that their
    differences hold none of the integrator's noise. That would hide the shift of a jump in the
    rates, so parameters that may move one get steps of their own, and longer shifts."""

    _cells_at_once = 4_000_000  # Enough to keep the lanes full.

    def __init__(self, task: Calibration, cells: Cells, accuracy: Accuracy, sizes: Floats) -> None:
        super().__init__(task.parameters.free, task.ranges, cells.measured, cells.weights)
        self._task, self._cells, self.accuracy = task, cells, accuracy
        self.trajectories = Trajectories(task.plan, cells.stops, accuracy, sizes)
        if task.plan.is_rough.any():
            self.shares[task.plan.is_rough] = math.sqrt(max(accuracy.tolerance, 1e-8))
            self.precision = 1e-5

    def values(self, theta: Floats) -> Floats:
        return self.trajectories.run(theta)[0][:, self._cells.places]

    def values_in_groups(self, theta: Floats, shifted: np.ndarray) -> Floats:
        follows = [False, *(~self._task.plan.is_rough[shifted]).tolist()]
        return self.trajectories.run(theta, follows)[0][:, self._cells.places]

    @property
    def _scales(self) -> Floats | float:
        return np.nan_to_num(self._cells.weights, nan=1.0)


def accurate_misfit(task: Calibration, accuracy: Accuracy, theta: Floats) -> OdeMisfit:
    """For the neighbourhood of one point."""
    cells = task.cells()
    sizes = task.plan.typical_sizes(cells.stops, accuracy, theta[None])
    return OdeMisfit(task, cells, accuracy, sizes)


class OdeRounds:
    """An oscillation that is a little off in its period is wholly off later in the record. So some
    rounds fit the beginning first, and then twice as much, until they have it all."""

    def __init__(
        self, task: Calibration, accuracy: Accuracy, loss: Loss, rng: np.random.Generator
    ) -> None:
        self._task, self._most_steps, self._loss, self._rng = task, accuracy.steps, loss, rng
        self._seen = self._thinned()
        self._cells = {1: task.cells(self._seen)}
        self._sizes = self._scouted(task.ranges.draw(rng, STARTS), SCOUTED_QUANTILE)
        self._scout: Floats | None = None

    @property
    def effort(self) -> float:
        work = len(self._cells[1].stops["stops"]) * (1 + len(self._task.parameters.free))
        return float(np.clip(math.sqrt(_CHEAP_WORK / work), 0.3, 1))

    def _thinned(self) -> list[Flags]:
        """At random, since even strides would alias an oscillation."""
        known = [
            np.array([x.is_known for x in each.outputs.values()]) for each in self._task.records
        ]
        allowed = max(_SEARCHED_TIMES / len(known), 20)
        chances = [(x * allowed / (x.sum(axis=1, keepdims=True) + 1e-9)).max(axis=0) for x in known]
        # The first ones show a fast start, and are what a short part consists of.
        return [(self._rng.random(len(x)) < x) | (np.cumsum(x > 0) <= 8) & (x > 0) for x in chances]

    def _accuracy(self, tolerance: float, cells: Cells, turn: int) -> Accuracy:
        steps = _STEPS + _STEPS_PER_STOP * np.diff(cells.stops["stop ends"], prepend=0).max()
        return Accuracy(
            tolerance, int(min(steps * 2 ** min(turn // _ROUNDS_TO_DOUBLE, 3), self._most_steps))
        )

    def _scouted(self, theta: Floats, quantile: float) -> Floats:
        whole = self._cells[1]
        accuracy = self._accuracy(_SCREENING, whole, _ROUNDS_TO_DOUBLE)
        return self._task.plan.typical_sizes(whole.stops, accuracy, theta, quantile)

    def _misfit(self, fraction: int, tolerance: float, turn: int) -> OdeMisfit:
        if fraction not in self._cells:
            rows = [x & (np.cumsum(x) <= math.ceil(x.sum() / fraction)) for x in self._seen]
            self._cells[fraction] = self._task.cells(rows)
        cells = self._cells[fraction]
        misfit = OdeMisfit(self._task, cells, self._accuracy(tolerance, cells, turn), self._sizes)
        return misfit.but(loss=self._loss)

    def __call__(self, turn: int, best: Floats | None) -> Round:
        if best is not None and not np.array_equal(best, self._scout):
            self._scout, self._sizes = best, np.minimum(self._sizes, self._scouted(best[None], 0))
        fraction, ranges = _SHORTEST_PARTS[turn % len(_SHORTEST_PARTS)], self._task.ranges
        times = max(x.sum() for x in self._seen)
        while fraction > 1 and (
            len(self._cells[1].places) < fraction * len(ranges.bounds) or times < 3 * fraction
        ):
            fraction //= 2
        fractions = [fraction >> k for k in range(fraction.bit_length())]
        stages = [self._misfit(x, _ON_WHOLE if x == 1 else _ON_PART, turn) for x in fractions]
        is_rough = self._task.plan.is_rough.any()
        return Round(
            self._misfit(fraction, _SCREENING, turn),
            stages,
            self._misfit(1, _AROUND_JUMPS, turn + 2 * _ROUNDS_TO_DOUBLE)
            if is_rough
            else stages[-1],
            ranges.draw(self._rng, STARTS * DRAWS_EACH, DRAWS_EACH),
        )
