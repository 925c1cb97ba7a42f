"""The AB protein as a problem."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from revoada._checks import Floats
from revoada._problem import NativeProblem
from revoada.folding import _sequences


class ABProtein(NativeProblem):
    """The energy of a chain of n monomers, over its n - 2 bend angles in radians.

    Args:
        sequence: A for each hydrophobic monomer and B for each of the others.
        space: The number of dimensions that the chain folds in: 2.
    """

    _kernel = "protein"

    def __init__(self, sequence: str, space: int = 2) -> None:
        if space != 2:
            raise ValueError(f"space is {space!r}: it must be 2")
        self._sequence = _sequences.read_letters(sequence)
        self._space = 2
        length = len(self._sequence)
        self._describe(f"AB protein {length}", np.tile([-np.pi, np.pi], (length - 2, 1)), None)

    @classmethod
    def from_amino_acids(cls, sequence: str, space: int = 2) -> Self:
        """From one-letter codes. I, V, L, P, C, M, A and G become A; the other twelve, B."""
        return cls(_sequences.from_amino_acids(sequence), space)

    @classmethod
    def fibonacci(cls, length: int, space: int = 2) -> Self:
        """The usual test chain of 3, 5, 8, 13, 21, 34, 55... monomers."""
        return cls(_sequences.fibonacci(length), space)

    @property
    def sequence(self) -> str:
        return self._sequence

    @property
    def space(self) -> int:
        return self._space

    def coordinates(self, angles: ArrayLike) -> Floats:
        """A row per monomer. The first two are at (0, 0) and (1, 0)."""
        bends = self._points(angles)
        start = np.zeros((*bends.shape[:-1], 1))
        headings = np.cumsum(np.concatenate([start, bends], axis=-1), axis=-1)
        places = np.cumsum(np.concatenate([start, np.exp(1j * headings)], axis=-1), axis=-1)
        return np.stack([places.real, places.imag], axis=-1)

    def _settings(self) -> dict[str, Any]:
        return {"sequence": self._sequence}
