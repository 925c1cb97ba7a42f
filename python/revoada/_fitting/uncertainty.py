"""How well the data fix the parameters, by the slopes at the fit."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from revoada._base import checks
from revoada._base.arrays import Floats
from revoada._fitting.least_squares import Spread, spread_of
from revoada._fitting.losses import Loss, robust_deviation
from revoada._fitting.misfit import Misfit


class Estimate(NamedTuple):
    """Of the free parameters."""

    theta: Floats
    spread: Spread  # Its factor is that of the covariance.
    loss: Loss
    cost: float
    rss: float
    samples: int
    noise: float  # The deviation of a weighted residual.
    unit: float  # What the cost rises by, one standard error away.
    is_absolute: bool

    @property
    def stderr(self) -> Floats:
        return self.errors_of(np.eye(len(self.theta)))

    def errors_of(self, slopes: Floats) -> Floats:
        """Of quantities with these slopes by the parameters, a row for each."""
        errors = np.where(
            slopes.any(axis=1), np.linalg.norm(slopes @ self.spread.factor, axis=1), 0
        )
        return np.where(self.spread.is_undetermined(slopes), np.inf, errors)

    def quantile(self, level: Any) -> float:
        """How many standard errors an interval reaches to each side."""
        from scipy import special

        tail = (1 + checks.real("level", level, above=0, below=1)) / 2
        if self.is_absolute and not self.loss.is_robust:
            return float(special.ndtri(tail))
        return float(special.stdtrit(self.samples - len(self.theta), tail))

    def criterion(self, penalty: float) -> float:
        """Minus twice the log-likelihood, less a constant, plus a penalty for each parameter."""
        mean = self.cost / self.samples
        fit = (
            self.cost if self.is_absolute else self.samples * math.log(mean) if mean else -math.inf
        )
        return fit + penalty * len(self.theta)

    def record(self) -> dict[str, Any]:
        spread = [np.asarray(x).tolist() for x in self.spread]
        return self._asdict() | {"theta": self.theta.tolist(), "spread": spread}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Estimate":
        theta = np.array(record["theta"], float).reshape(-1)
        (name, scale), (*parts, precision) = record["loss"], record["spread"]
        factor, loose, scales = (
            np.array(x, float).reshape(len(theta), -1 if np.size(x) else 0) for x in parts
        )
        return cls(
            theta,
            Spread(factor, loose, scales.reshape(theta.shape), float(precision)),
            Loss.read(name, None if name == "linear" else scale),
            float(record["cost"]),
            float(record["rss"]),
            checks.whole("samples", record["samples"], at_least=1),
            float(record["noise"]),
            float(record["unit"]),
            bool(record["is_absolute"]),
        )


def estimate_at(misfit: Misfit, theta: Floats, is_absolute: bool) -> Estimate:
    """Under a robust loss, the covariance is that of Huber (1981, section 7.6)."""
    (jacobian,), (residuals,) = misfit.linearized(theta[None])
    loss, (samples, size) = misfit.loss, jacobian.shape
    felt, curvature = loss.influence(residuals), loss.curvature(residuals)
    variance = felt @ felt / (samples - size) if samples > size and curvature > 0 else math.nan
    variance = 1.0 if is_absolute and not loss.is_robust else float(variance)
    spread = spread_of(jacobian, misfit.precision)
    noise = robust_deviation(residuals, size) if loss.is_robust else math.sqrt(variance)
    return Estimate(
        theta,
        spread._replace(factor=spread.factor * math.sqrt(variance) / (curvature or 1)),
        loss,
        float(loss.cost(residuals)),
        float(residuals @ residuals),
        samples,
        1.0 if is_absolute else noise,
        variance / (curvature or 1),
        is_absolute,
    )
