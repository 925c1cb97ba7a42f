"""Levenberg-Marquardt on the normal equations, and what follows from them."""

from collections.abc import Callable, Iterator

import numpy as np

from revoada._checks import Floats

Normal = tuple[Floats, Floats]  # J'J and J'r, where J is the model's Jacobian and r = data - model.


def unit_scaled(gram: Floats) -> tuple[Floats, Floats]:
    """J'J as if every column had length 1, and the lengths."""
    lengths = np.sqrt(np.diag(gram))
    lengths = np.where(lengths > 0, lengths, 1.0)
    return gram / lengths / lengths[:, None], lengths


def regularized_inverse(gram: Floats) -> Floats:
    scaled, lengths = unit_scaled(gram)
    try:
        inverse = np.linalg.inv(scaled + 1e-13 * np.eye(len(gram)))
    except np.linalg.LinAlgError:
        inverse = np.full(gram.shape, np.nan)
    return np.asarray(inverse / lengths / lengths[:, None], np.float64)


def descend(
    squares: Callable[[Floats], float],
    normal: Callable[[Floats], Normal],
    theta: Floats,
    *,
    tolerance: float,
    damping: float = 1e-7,
    bounds: Floats | None = None,
    scaled: bool = True,
) -> Iterator[tuple[Floats, float]]:
    """Yields each better point with its sum of squares, until the relative gain is negligible."""
    least = squares(theta)
    while 0 < least < np.inf:
        gram, slope = normal(theta)
        if not (np.isfinite(gram).all() and np.isfinite(slope).all()):
            return
        if bounds is not None:
            free = theta != np.where(slope > 0, bounds[:, 1], bounds[:, 0])
            gram, slope = gram * np.outer(free, free), slope * free
        gram, lengths = unit_scaled(gram) if scaled else (gram, np.ones(len(gram)))
        curvatures, directions = np.linalg.eigh(gram)
        along = directions.T @ (slope / lengths)
        for _ in range(20):
            trial = theta + directions @ (along / (np.abs(curvatures) + damping)) / lengths
            trial = trial if bounds is None else np.clip(trial, *bounds.T)
            if (value := squares(trial)) < least:
                break
            damping *= 8
        else:
            return
        gain, theta, least = 1 - value / least, trial, value
        damping = max(damping / 10, 1e-15)
        yield theta, least
        if gain < tolerance:
            return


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
