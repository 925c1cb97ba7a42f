"""Trainers that search: over the weights, or for each epoch's step (Berci 2008)."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from revoada import _core
from revoada._base import arrays, checks
from revoada._base.arrays import Floats
from revoada._methods.base import Method
from revoada._methods.names import AnyMethod, method, resolve_method
from revoada._model.domain import Domain
from revoada._run.drive import SLICE_SECONDS, drive
from revoada._run.plan import Plan

Epochs = Iterator[tuple[Floats, float]]

STEP_METHODS = {
    "evolved-gradient": method("ga", population=60),
    "particle-gradient": method("pso-modulated", population=60, initial_velocity="box"),
}
_GRADIENT_MULTIPLES = 10.0 ** np.array([-1, 0, -2, -0.5, 0.5, -1.5, -3, 1])


def value_of(objective: _core.Objective, weights: Floats) -> float:
    return float(objective.evaluate(weights[None], 0, 0)[0, 0])


def _sized(options: Method, population: int | None) -> Method:
    return options if population is None else dataclasses.replace(options, population=population)


def around(starts: Floats, side: float) -> Domain:
    """No bounds, and a starting cube about the first point."""
    return Domain(
        np.tile([-np.inf, np.inf], (starts.shape[1], 1)),
        starts[0, :, None] + [-side / 2, side / 2],
        starts,
    )


class StepSearch:
    """Both methods only ever use differences, so the search for a step can run on the weights."""

    def __init__(self, trainer: str, population: int | None, generations: int, seed: int) -> None:
        self._method = _sized(STEP_METHODS[trainer], population)
        self._stop = {"max_generations": 1 + checks.whole("generations", generations, at_least=1)}
        self._seeds = np.random.default_rng(seed)

    def epoch(
        self, objective: _core.Objective, weights: Floats, slopes: Floats | None, side: float = 1.0
    ) -> tuple[Floats, float]:
        """The zero step is in the population, so the loss cannot rise."""
        starts = weights[None]
        if slopes is not None and np.isfinite(slopes).all():
            multiples = _GRADIENT_MULTIPLES[: (self._method.population or 0) // 4]
            starts = np.vstack([starts, weights - multiples[:, None] * slopes])
        plan = Plan(
            around(starts, side), self._method, self._stop, int(self._seeds.integers(2**48)), 1.0
        )
        result = drive(plan, plan.start(), objective)
        return result.x, result.fun

    def epochs(
        self, objective: _core.Objective, gradient: Callable[..., Any] | None, weights: Floats
    ) -> Epochs:
        while True:
            slopes = arrays.floats("the gradient", gradient(weights.copy())) if gradient else None
            if slopes is not None and slopes.shape != weights.shape:
                raise ValueError(f"the gradient has shape {slopes.shape}: expected {weights.shape}")
            weights, value = self.epoch(objective, weights, slopes)
            yield weights, value


def generations_of(
    trainer: AnyMethod,
    population: int | None,
    objective: _core.Objective,
    weights: Floats,
    count: int,
    seed: int,
) -> Epochs:
    options = _sized(resolve_method(trainer), population)
    options._refuse_steps("as a trainer")
    run = Plan(around(weights[None], 2.0), options, {"max_generations": count}, seed, 1.0).start()
    while not run.done:
        generations = run.generations
        run.advance(objective, SLICE_SECONDS, True)
        if run.generations > generations:
            yield run.snapshot()[0], run.best
