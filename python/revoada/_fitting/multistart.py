"""A global search by many descents at once, for models whose formula gives no leads."""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from revoada._base.arrays import Floats
from revoada._fitting.least_squares import Normal, descend
from revoada._fitting.misfit import Misfit
from revoada._fitting.rivals import different_ones
from revoada._fitting.watch import Watch
from revoada._model.ranges import Ranges
import os
K = lambda name, default: float(os.environ.get(name, default))

STARTS, DRAWS_EACH = int(K("ST", 32)), int(K("DE", 8))  # In a round. Each start is the best of so many draws.
_STEPS_ON_PART, _STEPS_ON_WHOLE = int(K("SP", 8)), int(K("SW", 25))
_REACH = K("RE", 2.0)  # A step changes a parameter by at most e to this power.
_SMALL_GAIN, _PATIENCE = K("SG", 1e-3), int(K("PA", 4))  # They end a descent.
_SAME_VALUE = K("SV", 3e-4)
_ELITE = 4


class Round(NamedTuple):
    screen: Misfit  # A rough one, by which draws are judged.
    stages: Sequence[Misfit]  # Descents take them in turn. The last is the whole.
    draws: Floats


class Multistart:
    """It ends when the best minimum has been reached so often that a better one is unlikely."""

    def __init__(
        self, plan_round: Callable[[int, Floats | None], Round], ranges: Ranges, rng: np.random.Generator
    ) -> None:
        self._plan_round, self._ranges, self._rng = plan_round, ranges, rng
        self._points, self._values = np.empty((0, len(ranges.bounds))), np.empty(0)
        self._is_fresh = np.empty(0, bool)  # Whether each came from a start of its own.

    def minima(self, watch: Watch, is_poor: Callable[[Floats], bool], hints: Floats | None = None) -> Floats:
        """The best first, and then some that may be its rivals."""
        count = len(self._ranges.bounds)
        most, idle, least, poor = 8 + 3 * min(count, 12), 0, np.inf, True
        for turn in itertools.count():
            best = self._points[np.argmin(self._values)] if least < np.inf else None
            plan = self._plan_round(turn, best)
            whole = plan.stages[-1]
            self._run(plan, hints if turn == 0 else None, watch)
            floor = len(whole.y) * (1e-5 * whole.height) ** 2
            if is_better := self._values.min() * (1 + _SAME_VALUE) + floor < least:
                least = self._values.min()
                poor = least > floor and is_poor(self._points[np.argmin(self._values)])
            idle = 0 if is_better else idle + 1
            hits = np.sum(self._is_fresh & (self._values <= least * (1 + _SAME_VALUE) + floor))
            needed = (1 + count / 2 if poor else 1) + max(0, K("H", 6) - hits) * (most - 1) / K("H", 6) / 2
            watch.show(idle / needed, least)
            if os.environ.get("V"): print(turn, f"{least:.7g}", hits, poor, np.sort(self._values[-STARTS:])[[0,1,2,4,8,16]])
            if idle >= needed or turn >= 3 * most or watch.is_late:
                break
        self.hits, self.turns = hits, turn + 1
        watch.is_unsure = bool(hits < 2)
        found = different_ones(self._points, self._values + floor, len(whole.y))
        return found if len(found) else self._points[:1]

    def _run(self, plan: Round, hints: Floats | None, watch: Watch) -> None:
        """A round of fresh starts, and later also of the best points with a few values redrawn."""
        rng, draws = self._rng, plan.draws.reshape(-1, DRAWS_EACH, plan.draws.shape[1])
        elite = self._elite()
        varied = len(draws) // 3 if len(elite) else 0
        if varied:
            searched = plan.screen.searched
            ranks = np.where(searched, rng.random((varied, 1, len(searched))), 2).argsort().argsort()
            parents = elite[rng.integers(len(elite), size=varied), None]
            draws[:varied] = np.where(ranks < rng.integers(1, 4, (varied, 1, 1)), draws[:varied], parents)
            draws[:varied] = draws[:varied, :1]
        points = plan.screen.projected(draws.reshape(-1, draws.shape[2]))
        values = plan.screen.squares(points).reshape(len(draws), -1)
        starts = points.reshape(draws.shape)[np.arange(len(draws)), values.argmin(axis=1)]
        for part in plan.stages[:-1]:
            starts[varied:] = self._descend(part, starts[varied:], _STEPS_ON_PART, watch)[0]
        whole, is_fresh = plan.stages[-1], np.arange(len(starts)) >= varied
        if hints is not None:
            starts, is_fresh = np.vstack([starts, hints]), np.append(is_fresh, [True] * len(hints))
        ends, values = self._descend(whole, starts, _STEPS_ON_WHOLE, watch)
        # Those that may lie in the best basin go to its bottom, to be told apart from its rivals.
        least = min(values.min(), self._values.min(initial=np.inf))
        is_near = (values < K("NE", 1.2) * least) & (np.abs(values - self._values.min(initial=0)) > _SAME_VALUE * least)
        if is_near.any():
            ends[is_near], values[is_near] = self._descend(whole, ends[is_near], _STEPS_ON_WHOLE, watch, _SAME_VALUE / 30)
        self._points, self._values = np.vstack([self._points, ends]), np.append(self._values, values)
        self._is_fresh = np.append(self._is_fresh, is_fresh)

    def _elite(self) -> Floats:
        finite = np.flatnonzero(self._values < np.inf)
        levels = np.round(np.log(self._values[finite] + 1e-300), 2)
        order = np.argsort(self._values[finite])
        return self._points[finite[order[np.unique(levels[order], return_index=True)[1][:_ELITE]]]]

    def _descend(
        self, misfit: Misfit, theta: Floats, steps: int, watch: Watch, gain: float = _SMALL_GAIN
    ) -> tuple[Floats, Floats]:
        """In logarithms, where a step that suits one decade suits them all."""
        ranges, is_scaled = self._ranges, bool(misfit.linear.any()) or K("SC", 0) > 0

        def normal(places: Floats) -> Normal:
            gram, slope = misfit.reduced_normal(ranges.unwarped(places))
            stretch = ranges.units * np.cosh(places)
            gram, slope = gram * stretch[:, None] * stretch[:, :, None], slope * stretch
            size = np.einsum("mpp->mp", gram).max(axis=1)[:, None] + 1e-300
            return gram / size[:, None], slope / size

        def settle(places: Floats) -> Floats:
            return ranges.warped(misfit.projected(ranges.unwarped(places)))

        descent = descend(
            lambda places: misfit.squares(ranges.unwarped(places)),
            normal,
            ranges.warped(theta),
            tolerance=gain,
            damping=K("DA", 1e-3) if gain == _SMALL_GAIN else 1e-6,
            bounds=ranges.warped(misfit.bounds.T).T,
            scaled=is_scaled,
            settle=settle if misfit.linear.any() else None,
            reach=_REACH,
            patience=_PATIENCE,
        )
        ends = None
        for places, values in itertools.islice(descent, steps):
            ends = ranges.unwarped(places), values
            if watch.is_late:
                break
        return ends or (theta, misfit.squares(theta))
