import time
from concurrent.futures import ThreadPoolExecutor

import gymnasium
import numpy as np
import pytest
from gymnasium.spaces import Box

import revoada as rv


class Boiler(gymnasium.Env):
    observation_space = Box(0, 5e6, (1,), float)

    def __init__(self, action_space):
        self.action_space = action_space

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.pressure = self.np_random.uniform(1e6, 4e6, 1)
        return self.pressure, {}

    def step(self, action):
        time.sleep(1e-5)
        self.pressure = self.pressure + action
        return self.pressure, -abs(self.pressure[0] - 2e6), False, False, {}


def action(space, bias, gain=0.0, pressure=2e6):
    network = rv.neural.RecurrentNetwork([[gain, 0, bias]])
    return rv.neural.Environment(Boiler(space)).act(network, np.array([pressure])).item()


@pytest.mark.parametrize(
    ("space", "least", "most"),
    [
        (Box(-4e7, 4e7, (1,), float), -4e7, 4e7),
        (Box(-np.inf, -3, (1,), float), -11, -3),
        (Box(-np.inf, np.inf, (1,), float), -8, 8),
        (Box(0, 255, (1,), np.uint8), 0, 255),
    ],
)
def test_actions_reach_across_their_space(space, least, most):
    assert [action(space, bias) for bias in (-16, 16)] == pytest.approx([least, most], rel=1e-3)


def test_whole_actions_have_equal_shares():
    shares = (np.arange(50) + 0.5) / 50
    chosen = [action(Box(-2, 2, (1,), int), bias) for bias in np.log(shares / (1 - shares))]
    assert chosen == np.repeat([-2, -1, 0, 1, 2], 10).tolist()


def test_observations_in_pascals_do_not_saturate_the_network():
    low, high = (action(Box(-1, 1, (1,), float), 0, 1, pressure) for pressure in (1e6, 4e6))
    assert -0.9 < low < 0 < high < 0.9


def test_threads_take_turns_at_one_environment():
    task = rv.neural.Environment(Boiler(Box(-1e5, 1e5, (1,), float)), max_steps=4)
    with ThreadPoolExecutor(3) as pool:
        ends = [
            rv.neural.evolve(task, 1, max_evals=60, seed=0, workers=x).result for x in (1, pool)
        ]
    np.testing.assert_array_equal(*(end.population_values for end in ends))
