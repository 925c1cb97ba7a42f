"""Levenberg-Marquardt on the normal equations, and what follows from them."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from revoada._base.arrays import Floats

Normal = tuple[Floats, Floats]  # J'J and J'r, where J is the model's Jacobian and r = data - model.


_EASING, _STIFFENING = 10, 8  # The damping's factors after a step that gains, and one that fails.
_LEAST_DAMPING = 1e-15
_MOST_FAILURES = 20  # In a row. By then the damping has made every step negligible.


def unit_scaled(gram: Floats) -> tuple[Floats, Floats]:
    """J'J as if every column had length 1, and the lengths. It may be a stack of them."""
    lengths = np.sqrt(np.abs(np.diagonal(gram, axis1=-2, axis2=-1)))
    lengths = np.where(lengths > 0, lengths, 1.0)
    return gram / lengths[..., None, :] / lengths[..., None], lengths


def regularized_inverse(gram: Floats) -> Floats:
    scaled, lengths = unit_scaled(gram)
    try:
        inverse = np.linalg.inv(scaled + 1e-13 * np.eye(len(gram)))
    except np.linalg.LinAlgError:
        inverse = np.full(gram.shape, np.nan)
    return np.asarray(inverse / lengths / lengths[:, None], np.float64)


class Descents:
    """Levenberg-Marquardt from several starts at once. Arrays have a row for each start.

    Args:
        squares: The sums of squares at some points.
        normal: The normal equations at some points.
        tolerance: A descent ends at a step whose relative gain is below this.
        scaled: Whether each parameter is damped in proportion to its column's length.
        settle: Improves each trial point before it is judged.
    """

    def __init__(
        self,
        squares: Callable[[Floats], Floats],
        normal: Callable[[Floats], Normal],
        starts: Floats,
        *,
        tolerance: float,
        damping: float,
        bounds: Floats | None = None,
        scaled: bool = True,
        settle: Callable[[Floats], Floats] | None = None,
    ) -> None:
        self._squares, self._normal, self._settle = squares, normal, settle
        self._tolerance, self._bounds, self._scaled = tolerance, bounds, scaled
        self.points, self.least = starts.copy(), squares(starts)
        self.going = (self.least > 0) & (self.least < np.inf)
        self._moved = self.going.copy()
        self._damping = np.full(len(starts), damping)
        self._failures = np.zeros(len(starts), int)
        # The equations in their eigenvectors, which serve for any damping.
        self._curvatures, self._pulls, self._lengths = np.ones((3, *starts.shape))
        self._directions = np.zeros((*starts.shape, starts.shape[1]))

    def step(self) -> bool:
        """Makes one trial in each descent that goes on. Returns whether any gained."""
        if len(moved := np.flatnonzero(self._moved & self.going)):
            self._linearize(moved)
        if not len(rows := np.flatnonzero(self.going)):
            return False
        trials = self._trials(rows)
        values, least, damping = self._squares(trials), self.least[rows], self._damping[rows]
        gained = self._moved[rows] = values < least
        self.points[rows[gained]], self.least[rows[gained]] = trials[gained], values[gained]
        eased = np.maximum(damping / _EASING, _LEAST_DAMPING)
        self._damping[rows] = np.where(gained, eased, damping * _STIFFENING)
        failures = self._failures[rows] = np.where(gained, 0, self._failures[rows] + 1)
        worthwhile = (values > 0) & (1 - self.least[rows] / least >= self._tolerance)
        self.going[rows] = np.where(gained, worthwhile, failures < _MOST_FAILURES)
        return bool(gained.any())

    def _linearize(self, rows: NDArray[np.intp]) -> None:
        gram, slope = self._normal(self.points[rows])
        finite = np.isfinite(gram).all(axis=(1, 2)) & np.isfinite(slope).all(axis=1)
        if not finite.all():
            self.going[rows] = finite
            rows, gram, slope = rows[finite], gram[finite], slope[finite]
        if self._bounds is not None:
            free = self.points[rows] != np.where(slope > 0, self._bounds[:, 1], self._bounds[:, 0])
            gram, slope = gram * (free[:, None] & free[:, :, None]), slope * free
        if self._scaled:
            gram, self._lengths[rows] = unit_scaled(gram)
        curvatures, directions = np.linalg.eigh(gram)
        self._curvatures[rows], self._directions[rows] = np.abs(curvatures), directions
        self._pulls[rows] = _times(directions.swapaxes(1, 2), slope / self._lengths[rows])

    def _trials(self, rows: NDArray[np.intp]) -> Floats:
        along = self._pulls[rows] / (self._curvatures[rows] + self._damping[rows, None])
        trials = self.points[rows] + _times(self._directions[rows], along) / self._lengths[rows]
        trials = trials if self._bounds is None else np.clip(trials, *self._bounds.T)
        return self._settle(trials) if self._settle else trials


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[:, :, None])[:, :, 0]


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
    """`Descents` from one start. Yields each better point with its sum of squares."""

    def stacked_normal(points: Floats) -> Normal:
        gram, slope = normal(points[0])
        return gram[None], slope[None]

    descent = Descents(
        lambda points: np.array([squares(points[0])]),
        stacked_normal,
        theta[None],
        tolerance=tolerance,
        damping=damping,
        bounds=bounds,
        scaled=scaled,
    )
    while descent.going[0]:
        if descent.step():
            yield descent.points[0].copy(), float(descent.least[0])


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
