"""How nearly an equality must hold, and what each violation weighs, in any units.

Both come from how much a constraint varies over the starting box, which a few points show.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from revoada._base.arrays import Floats
from revoada._model.compiled import compiled_objective
from revoada._model.constraints import Between
from revoada._model.domain import Domain
from revoada._model.formula import Formula
from revoada._model.problem import NativeProblem

USUAL_TOLERANCE = 1e-6  # The methods' relaxation of constraints is tuned to a band this wide.

_SAMPLES = 12  # More give a steadier spread, and cost as many calls of each constraint.
_SHARE_OF_SPREAD = 1e-7  # A tighter band is truer, and takes longer to hit.
# In a box far wider than the solution, the spread says little. The constant term, which is the
# value at the point nearest the origin, then sets the band, down to what rounding leaves.
_SHARE_OF_CONSTANT, _LEAST_SHARE_OF_SPREAD, _ROUNDING = 1e-6, 1e-14, 2e-15
# A constraint whose band is within this factor of the usual one keeps its own units.
_ORDINARY_FACTOR = 100


class Scale(NamedTuple):
    """Of one constraint, with an entry for each of its values."""

    tolerance: Floats
    weight: Floats


UNSCALED = Scale(np.array([USUAL_TOLERANCE]), np.ones(1))


def has_equality(constraint: Any) -> bool:
    if isinstance(constraint, Formula):
        return constraint._relation == "=="
    return isinstance(constraint, Between) and constraint.has_equality


def measure_scales(constraints: Sequence[Any], domain: Domain) -> list[Scale]:
    """Inequalities alone need none: whether they hold does not depend on their units."""
    scales = [UNSCALED] * len(constraints)
    if not any(map(has_equality, constraints)):
        return scales
    points = _sample(domain)
    for index, item in enumerate(constraints):
        if isinstance(item, Between) and item.guards:
            values = _values(index, item, points)
            broken = ~((item.lower <= values) & (values <= item.upper)) & item.guards
            points = points[~broken.any(axis=1)]
    if len(points) == 0:
        return scales
    with np.errstate(all="ignore"):
        return [_scale(item, _values(i, item, points)) for i, item in enumerate(constraints)]


def _sample(domain: Domain) -> Floats:
    """The point of the box nearest the origin, and then the same scattered ones every time."""
    low, high = domain.start.T
    shares = np.random.default_rng(0).random((_SAMPLES, domain.dimension))
    points = np.vstack([np.clip(0, low, high), np.clip(low + shares * (high - low), low, high)])
    return points if domain.integer is None else np.where(domain.integer, np.round(points), points)


def _values(index: int, item: Any, points: Floats) -> Floats:
    """A row for each point."""
    if not isinstance(item, Between):
        native = isinstance(item, NativeProblem)
        objective = item._objective if native else compiled_objective(item, (), batch=False)
        return objective.evaluate(points, 0, 0)[:, :1]
    if not callable(item.fun):
        return np.asarray(np.einsum("ij,kj->ik", points, item.fun))
    label = f"constraints[{index}]"
    rows = [item.values_in(label, item.fun(x.copy(), *item.args)) for x in points]
    return np.array(rows) if len({len(row) for row in rows}) == 1 else np.full((1, 1), np.nan)


def _scale(item: Any, values: Floats) -> Scale:
    limit: Any = 0.0
    if isinstance(item, Between):
        limit = np.where(np.isfinite(item.upper), item.upper, np.nan_to_num(item.lower, neginf=0))
    spread = np.array([_spread(column) for column in values.T])
    constant = np.nan_to_num(np.abs(values[0] - limit), posinf=0)
    tolerance = _SHARE_OF_CONSTANT * np.where(
        constant > _LEAST_SHARE_OF_SPREAD * spread, constant, np.inf
    )
    tolerance = np.where(
        spread > 0,
        np.clip(tolerance, _LEAST_SHARE_OF_SPREAD * spread, _SHARE_OF_SPREAD * spread),
        tolerance,
    )
    tolerance = np.maximum(tolerance, _ROUNDING * np.maximum(np.abs(limit), constant))
    tolerance = np.where(tolerance < np.inf, tolerance, USUAL_TOLERANCE)
    weight = USUAL_TOLERANCE / tolerance
    ordinary = (weight <= _ORDINARY_FACTOR) & (weight >= 1 / _ORDINARY_FACTOR)
    return Scale(tolerance, np.where(ordinary, 1.0, weight))


def _spread(values: Floats) -> float:
    """A typical difference between two points, which a few huge values do not sway."""
    differences = np.abs(values - values[:, None])
    differences = differences[(differences > 0) & (differences < np.inf)]
    return float(np.median(differences)) if len(differences) else 0.0
