"""Levenberg-Marquardt on the normal equations, and what follows from them."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from revoada._base.arrays import Floats

Normal = tuple[Floats, Floats]  # J'J and J'r, where J is the model's Jacobian and r = data - model.


_EASING, _STIFFENING = 10, 8  # The damping's factors after a step that gains, and one that fails.
_LEAST_DAMPING = 1e-15
_MOST_FAILURES = 20  # In a row. By then the damping has made every step negligible.


def unit_scaled(gram: Floats) -> tuple[Floats, Floats]:
    """J'J as if every column had length 1, and the lengths. It may be a stack of them."""
    lengths = np.sqrt(np.abs(gram.diagonal(0, -2, -1)))
    lengths = np.where(lengths > 0, lengths, 1.0)
    return gram / lengths[..., None, :] / lengths[..., None], lengths


def regularized_inverse(gram: Floats) -> Floats:
    scaled, lengths = unit_scaled(gram)
    try:
        inverse = np.linalg.inv(scaled + 1e-13 * np.eye(len(gram)))
    except np.linalg.LinAlgError:
        inverse = np.full(gram.shape, np.nan)
    return np.asarray(inverse / lengths / lengths[:, None], np.float64)


def descend(
    squares: Callable[[Floats], Any],
    normal: Callable[[Floats], Normal],
    theta: Floats,
    *,
    tolerance: float,
    damping: Any = 1e-7,
    bounds: Floats | None = None,
    scaled: bool = True,
    settle: Callable[[Floats], Floats] | None = None,
) -> Iterator[tuple[Floats, Any]]:
    """Yields each better point with its sum of squares, until the relative gain is negligible.

    With a start in each row of `theta`, all descend at once, and every array has that first axis.

    Args:
        scaled: Whether each parameter is damped in proportion to its column's length.
        settle: Improves each trial point before it is judged.
    """
    least, step_for = squares(theta), None
    failures: Any = 0
    going: Any = np.logical_and(least > 0, least < np.inf)
    while np.count_nonzero(going):
        step_for = step_for or _damped_steps(*normal(theta), theta, bounds, scaled)
        trial = theta + step_for(np.asarray(damping)[..., None])
        trial = trial if bounds is None else np.clip(trial, *bounds.T)
        trial = settle(trial) if settle else trial
        values = squares(trial)
        gained = going & (values < least)
        failures = (failures + 1) * ~gained
        going &= (failures < _MOST_FAILURES) & (values != 0)
        damping = np.where(
            gained, np.maximum(damping / _EASING, _LEAST_DAMPING), damping * _STIFFENING
        )
        if np.count_nonzero(gained):
            going &= ~gained | (values <= least - tolerance * least)
            theta, least = (
                np.where(gained[..., None], trial, theta),
                np.where(gained, values, least)[()],
            )
            step_for = None
            yield theta, least


def _damped_steps(
    gram: Floats, slope: Floats, theta: Floats, bounds: Floats | None, scaled: bool
) -> Callable[[Floats], Floats]:
    """The step for any damping, from one eigendecomposition. It is zero where J is not finite."""
    if not np.isfinite(gram.sum() + slope.sum()):
        finite = np.isfinite(gram.sum(axis=(-2, -1)) + slope.sum(axis=-1))[..., None]
        gram, slope = np.where(finite[..., None], gram, 0), np.where(finite, slope, 0)
    if bounds is not None:
        free = theta != np.where(slope > 0, bounds[:, 1], bounds[:, 0])
        gram, slope = gram * (free[..., None, :] & free[..., None]), slope * free
    gram, lengths = unit_scaled(gram) if scaled else (gram, np.ones(1))
    curvatures, directions = np.linalg.eigh(gram)
    along, curvatures = _times(directions.swapaxes(-1, -2), slope / lengths), np.abs(curvatures)
    return lambda damping: _times(directions, along / (curvatures + damping)) / lengths


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]


def standard_errors(jacobian: Floats, residuals: Floats) -> Floats:
    """For independent errors of one size. A parameter that the data do not fix gets infinity."""
    count, size = jacobian.shape
    if count <= size or not np.isfinite(jacobian).all():
        return np.full(size, np.nan)
    scales = np.abs(jacobian).max(axis=0)
    scales[scales == 0] = 1
    _, singular, directions = np.linalg.svd(np.linalg.qr(jacobian / scales, mode="r"))
    seen = singular > 1e-14 * singular[0]
    spread = np.linalg.norm(directions[seen] / singular[seen, None], axis=0) / scales
    errors = spread * np.linalg.norm(residuals) / np.sqrt(count - size)
    return np.where(np.abs(directions[~seen]).max(axis=0, initial=0) > 1e-6, np.inf, errors)
