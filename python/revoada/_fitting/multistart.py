"""A global search by many descents at once, for models whose formula gives no leads."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from revoada._base.arrays import Floats
from revoada._fitting.logarithmic import descend_in_logarithms
from revoada._fitting.misfit import Misfit
from revoada._fitting.rivals import different_ones, swapped
from revoada._fitting.watch import Watch
from revoada._model.ranges import Ranges

STARTS, DRAWS_EACH = 32, 8  # In a round. Each start is the best of so many draws.
_ELITE, _MOST_REDRAWN = 4, 3  # A third of the starts vary one of so many minima, in so many values.
_SWAPPED, _PICKED = 3, 2

# A descent. Longer ones end nearer their minimum, and leave time for fewer starts.
_STEPS_ON_PART, _STEPS_ON_WHOLE, _LAST_STEPS = 8, 25, 60
_NEAR = 1.2  # Ends within this factor of the best get the last descent.

SAME_VALUE = 3e-4  # Minima this close count as one.
_ROUNDING = 5e-6  # Of the model's values in a search, as a share of the largest.
# More rounds must pass without a gain if fewer starts than these have reached the best minimum.
_SURE_HITS, _COMMON_SHARE = 6, 0.2
_CLEAR_HITS = 16  # So many in a round of several approaches need no other round.


class Approach(NamedTuple):
    """A way to a round's starts."""

    draws: Floats
    screen: Misfit  # A rough one, by which they are judged.
    parts: Sequence[Misfit] = ()  # Of the record. Descents take them in turn.


class Round(NamedTuple):
    approaches: Sequence[Approach]
    whole: Misfit
    judge: Misfit  # Of the ends that are near the best.
    same_value: float = SAME_VALUE


class Multistart:
    """It ends when the best minimum has been reached so often that a better one is unlikely.

    `plan_round` takes the round's number, and the best point so far.
    """

    def __init__(
        self,
        plan_round: Callable[[int, Floats | None], Round],
        ranges: Ranges,
        rng: np.random.Generator,
        watch: Watch,
    ) -> None:
        self._plan_round, self._ranges, self._rng, self._watch = plan_round, ranges, rng, watch
        self._points, self._values = np.empty((0, len(ranges.bounds))), np.empty(0)
        self._is_fresh = np.empty(0, bool)  # Whether each started away from the best of its time.
        self._turn = 0

    def minima(
        self,
        leaves_pattern: Callable[[Floats], bool],
        hints: Floats | None = None,
        effort: float = 1.0,
    ) -> Floats:
        """The best first, and then some that may be its rivals. Less `effort` gives up sooner."""
        count, watch = len(self._ranges.bounds), self._watch
        most_idle, idle, least, is_poor = effort * (4 + 1.5 * min(count, 12)), 0, np.inf, True
        for turn in itertools.count():
            self._turn, plan = turn, self._plan_round(turn, self._best if least < np.inf else None)
            self._run(plan, hints if turn == 0 else None)
            samples, idle = len(plan.judge.y), idle + 1
            rounding = math.sqrt(samples) * _ROUNDING * plan.judge.height
            level = (math.sqrt(self._values.min()) + rounding) ** 2 * (1 + plan.same_value)
            if level < least:
                least, idle = self._values.min(), 0
                is_poor = least > (10 * rounding) ** 2 and leaves_pattern(self._best)
            hits = np.sum(self._is_fresh & (self._values <= level) & (self._values < np.inf))
            rarity = max(0, 1 - hits / self._is_fresh.sum() / _COMMON_SHARE)
            is_clear = len(plan.approaches) > 1 and hits >= _CLEAR_HITS
            needed = (not is_clear) + effort * min(count, 8) * max(rarity, is_poor / 2)
            needed += most_idle * max(0, 1 - hits / _SURE_HITS)
            watch.show(idle / max(needed, 1), self._values.min())
            if idle >= needed or turn >= 6 * most_idle or watch.is_late:
                break
        watch.is_unsure = bool(hits < 2)
        return different_ones(self._points, self._values + rounding**2, samples)

    @property
    def _best(self) -> Floats:
        return np.asarray(self._points[np.argmin(self._values)])

    def _run(self, plan: Round, hints: Floats | None) -> None:
        elite, whole = self._elite(), plan.whole
        varied = STARTS // 3 if len(elite) else 0
        starts = np.vstack([self._starts(each, varied) for each in plan.approaches])
        starts = starts if hints is None else np.vstack([starts, hints])
        self._is_fresh = np.append(self._is_fresh, np.ones(len(starts), bool))
        if varied:
            parents = self._rng.integers(len(elite), size=varied)
            parents[-_PICKED:] = 0
            draws = plan.approaches[0].draws.reshape(STARTS, DRAWS_EACH, -1)[:varied]
            starts = np.vstack([starts, self._variations(elite[parents], draws, whole)])
            self._is_fresh = np.append(self._is_fresh, parents > 0)
        ends, values = self._descend(whole, starts, _STEPS_ON_WHOLE)

        # Those that may lie in the best basin go to its bottom, to be told apart from its rivals.
        before = self._values.min(initial=np.inf)
        is_open = values < _NEAR * min(values.min(), before)
        is_open &= ~(np.abs(values / before - 1) < SAME_VALUE)
        if is_open.any():
            found = self._descend(plan.judge, ends[is_open], _LAST_STEPS, is_last=True)
            ends[is_open], values[is_open] = found
        self._points = np.vstack([self._points, ends])
        self._values = np.append(self._values, values)

    def _starts(self, approach: Approach, spared: int) -> Floats:
        """The first draws are left for so many variations."""
        points = approach.screen.projected(approach.draws[spared * DRAWS_EACH :])
        values = approach.screen.squares(points).reshape(-1, DRAWS_EACH)
        starts = points[DRAWS_EACH * np.arange(len(values)) + values.argmin(axis=1)]
        for part in approach.parts:
            starts = self._descend(part, starts, _STEPS_ON_PART)[0]
        return np.asarray(starts)

    def _elite(self) -> Floats:
        order = np.argsort(self._values)[: np.isfinite(self._values).sum()]
        logarithms = np.log(self._values[order] + 1e-300)
        levels = (logarithms - logarithms[:1]) // 0.01
        return self._points[order[np.unique(levels, return_index=True)[1][:_ELITE]]]

    def _variations(self, parents: Floats, draws: Floats, misfit: Misfit) -> Floats:
        """Some have values swapped, some have a few drawn anew, and some the one new value that
        suits them best."""
        rng, (count, _, size) = self._rng, draws.shape
        ranks = np.where(misfit.searched, rng.random(draws.shape), 2).argsort().argsort()
        is_redrawn = ranks[:, 0] <= rng.integers(_MOST_REDRAWN, size=(count, 1))
        points = np.where(is_redrawn, draws[:, 0], parents)
        points[:_SWAPPED] = swapped(parents[:_SWAPPED], misfit.searched, rng)
        singles = misfit.projected(np.where(ranks == 0, draws, parents[-1]).reshape(-1, size))
        points[-_PICKED:] = singles[np.argsort(misfit.squares(singles))[:_PICKED]]
        return misfit.projected(points)

    def _descend(
        self, misfit: Misfit, theta: Floats, steps: int, is_last: bool = False
    ) -> tuple[Floats, Floats]:
        warp = self._ranges if self._turn % 2 and not is_last else self._ranges.across_zero
        return descend_in_logarithms(misfit, warp, theta, steps, self._watch, is_last)
