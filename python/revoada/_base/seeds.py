"""From a user's seed to the key of the core's generators."""

import os

import numpy as np

from revoada import _core
from revoada._base import checks


def resolve_seed(seed: object) -> int:
    """The seed to record. A drawn one is small enough to survive JSON and spreadsheets."""
    if seed is None:
        return int.from_bytes(os.urandom(6))
    return checks.whole("seed", seed, at_most=None)


def key_of(seed: int) -> list[int]:
    if seed < 2**64:
        return _core.key_of_seed(seed)
    key: list[int] = np.random.SeedSequence(seed).generate_state(4, np.uint64).tolist()
    return key
