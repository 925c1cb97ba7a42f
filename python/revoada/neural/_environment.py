"""A Gymnasium environment as a task."""

from typing import Any

import numpy as np

from revoada._base import checks
from revoada._base.arrays import Floats
from revoada._base.extras import require
from revoada._model.problem import Problem
from revoada.neural._recurrent import RecurrentNetwork
from revoada.neural._task import NetworkTask


class Environment(NetworkTask):
    """The loss is minus the mean return. Observations are flattened, and scaled where bounded.

    Args:
        env: An environment, or its name.
        episodes: Each begins from its own fixed seed, so that networks are compared fairly.
        max_steps: Ends an episode that the environment does not.
        seed: That of the first episode.
    """

    def __init__(
        self, env: Any, episodes: int = 3, max_steps: int = 10_000, *, seed: int = 0
    ) -> None:
        gymnasium = require("gymnasium")
        self._env = gymnasium.make(env) if isinstance(env, str) else env
        first = checks.whole("seed", seed)
        self._seeds = range(first, first + checks.whole("episodes", episodes, at_least=1))
        self._max_steps = checks.whole("max_steps", max_steps, at_least=1)
        seen = gymnasium.spaces.flatten_space(self._env.observation_space)
        self._centres, self._spans = _middle_and_reach(seen)
        self.inputs = len(self._centres)
        self.outputs = gymnasium.spaces.flatdim(self._env.action_space)

    def act(self, network: RecurrentNetwork, observation: Any) -> Any:
        """The action that the network chooses. It advances the network by a step."""
        seen = require("gymnasium").spaces.flatten(self._env.observation_space, observation)
        return _action(self._env.action_space, network.step((seen - self._centres) / self._spans))

    def _mean_return(self, network: RecurrentNetwork) -> float:
        total = 0.0
        for seed in self._seeds:
            network.reset()
            observation, _ = self._env.reset(seed=seed)
            for _ in range(self._max_steps):
                observation, reward, *ends, _ = self._env.step(self.act(network, observation))
                total += float(reward)
                if any(ends):
                    break
        return total / len(self._seeds)

    def _problem(self, neurons: int, bounds: Floats) -> Problem:
        def loss(weights: Floats) -> float:
            return -self._mean_return(RecurrentNetwork(weights.reshape(neurons, -1), self.outputs))

        return Problem(loss, bounds, name=str(self._env.unwrapped))


def _middle_and_reach(box: Any) -> tuple[Floats, Floats]:
    low, high = (np.clip(side.astype(float).ravel(), -1e30, 1e30) for side in (box.low, box.high))
    bounded = (low < high) & (high - low < 1e6)
    return np.where(bounded, (low + high) / 2, 0), np.where(bounded, (high - low) / 2, 1)


def _action(space: Any, outputs: Floats) -> Any:
    """A choice takes the most active of its units; a quantity spans its range."""
    spaces = require("gymnasium").spaces

    def shared_out(sizes: Any) -> list[Floats]:
        return np.split(outputs, np.cumsum(sizes)[:-1])

    if isinstance(space, spaces.Discrete):
        return int(space.start + np.argmax(outputs))
    if isinstance(space, spaces.Box):
        middle, reach = _middle_and_reach(space)
        values = (middle + reach * (2 * outputs - 1)).reshape(space.shape)
        return np.clip(values, space.low, space.high).astype(space.dtype)
    if isinstance(space, spaces.MultiBinary):
        return (outputs > 0.5).astype(space.dtype).reshape(space.shape)
    if isinstance(space, spaces.MultiDiscrete):
        return space.start + np.reshape([np.argmax(x) for x in shared_out(space.nvec)], space.shape)
    if isinstance(space, spaces.Tuple | spaces.Dict):
        parts = list(space.values() if isinstance(space, spaces.Dict) else space)
        actions = map(_action, parts, shared_out([spaces.flatdim(part) for part in parts]))
        return (
            dict(zip(space, actions, strict=True))
            if isinstance(space, spaces.Dict)
            else tuple(actions)
        )
    raise TypeError(f"a network cannot choose actions in {space}")
