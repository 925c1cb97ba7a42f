"""Losses that let outliers count for less, under the names that SciPy gives them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from revoada._base import checks
from revoada._base.arrays import Floats

_Function = Callable[[Floats], Any]


class _Kind(NamedTuple):
    """Functions of z, the square of a residual over the scale."""

    cost: _Function
    weight: _Function  # The cost's derivative.
    curvature: _Function  # That of weight times residual, by the residual.
    tuning: float  # The scale, in deviations, at which it loses 5% of efficiency on normal noise.


_KINDS = {
    "soft_l1": _Kind(
        lambda z: 2 * z / (np.sqrt(1 + z) + 1),
        lambda z: (1 + z) ** -0.5,
        lambda z: (1 + z) ** -1.5,
        1.287,
    ),
    "huber": _Kind(
        lambda z: np.where(z <= 1, z, 2 * np.sqrt(z) - 1),
        lambda z: np.maximum(z, 1) ** -0.5,
        lambda z: z <= 1,
        1.345,
    ),
    "cauchy": _Kind(np.log1p, lambda z: 1 / (1 + z), lambda z: (1 - z) / (1 + z) ** 2, 2.385),
    "arctan": _Kind(
        np.arctan,
        lambda z: 1 / (1 + z * z),
        lambda z: (1 - 3 * z * z) / (1 + z * z) ** 2,
        2.5,
    ),
}
NAMES = ("linear", *_KINDS)

_DEVIATIONS_PER_MEDIAN = 1.4826  # For the sizes of normal noise.


class Loss(NamedTuple):
    name: str = "linear"
    scale: float = 1.0

    @classmethod
    def read(cls, name: Any, f_scale: Any) -> "Loss":
        if checks.choice("loss", name, NAMES) == "linear" and f_scale is not None:
            raise ValueError("f_scale needs a robust loss, such as loss='soft_l1'")
        return cls(name, 1.0 if f_scale is None else checks.real("f_scale", f_scale, above=0))

    @property
    def is_robust(self) -> bool:
        return self.name != "linear"

    def for_noise(self, deviation: float) -> "Loss":
        return self._replace(scale=_KINDS[self.name].tuning * deviation)

    def cost(self, residuals: Floats) -> Floats:
        """Over the last axis. It is the sum of squares where they are small."""
        if not self.is_robust:
            return np.asarray(np.einsum("...n,...n->...", residuals, residuals))
        costs = _KINDS[self.name].cost((residuals / self.scale) ** 2) + 0 * residuals
        return np.asarray(self.scale**2 * costs.sum(axis=-1))

    def weights(self, residuals: Floats) -> Floats:
        return np.asarray(np.nan_to_num(_KINDS[self.name].weight((residuals / self.scale) ** 2)))

    def influence(self, residuals: Floats) -> Floats:
        """The residuals as the fit feels them."""
        return residuals * self.weights(residuals) if self.is_robust else residuals

    def curvature(self, residuals: Floats) -> float:
        if not self.is_robust:
            return 1.0
        return float(np.mean(_KINDS[self.name].curvature((residuals / self.scale) ** 2)))


def robust_deviation(residuals: Floats, fitted: int) -> float:
    """A fit can zero as many residuals as it has parameters, so the smallest are left out."""
    sizes = np.sort(np.abs(residuals))[min(max(fitted - 1, 0), len(residuals) - 1) :]
    return _DEVIATIONS_PER_MEDIAN * float(np.median(sizes))
