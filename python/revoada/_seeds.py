"""From a user's seed to the key of the core's generators."""

import secrets

import numpy as np

from revoada import _checks


def resolve_seed(seed: object) -> int:
    """The seed to record. A drawn one is small enough to survive JSON and spreadsheets."""
    if seed is None:
        return secrets.randbits(48)
    return _checks.whole("seed", seed, at_most=None)


def key_of(seed: int) -> list[int]:
    key: list[int] = np.random.SeedSequence(seed).generate_state(4, np.uint64).tolist()
    return key
