"""`fit_curve`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from revoada._base import arrays, checks, limits
from revoada._base.arrays import Floats
from revoada._base.seeds import resolve_seed
from revoada._display.tables import Table, Tabular
from revoada._fitting.curve import Curve
from revoada._fitting.least_squares import standard_errors
from revoada._formula.graph import Graph
from revoada._formula.parser import parse
from revoada._methods.base import Method
from revoada._model.domain import read_box
from revoada._model.formula import Formula, in_order, read_constants
from revoada._run.minimize import minimize

_MOST_PARAMETERS = 100

# Where the search looks. A wider reach finds more unusual scales, and samples each more thinly.
_DECADES = 9  # Below the size of a parameter's bounds.
_OPEN_SIDE, _OPEN_UNIT = 1e6, 1e-8  # The largest and least sizes where a bound is missing.
_BY_DECADE = 0.85  # This share of draws is even in the logarithm, and the rest in the value.

# How hard it looks. Each of these buys a surer result with time.
_SEARCHED_POINTS = 300  # The global search sees this many; the last descents see all.
_EVALUATIONS_EACH = 500  # For each nonlinear parameter, in the opening run of `method`.
_DRAWS, _VARIATIONS = 400, 300  # Points in a round, and how many of them vary an elite one.
_BEST_STARTS, _RANDOM_STARTS = 12, 48  # Those of a round from which descents start.
_SHORT_DESCENT, _LONG_DESCENT = 12, 30  # Steps: in a round, and at the end.
_ELITE = 6  # Distinct minima that go on to the next round.
_REAL_GAIN = 0.99  # A round is idle unless it brings the sum of squares below this share.

# How many parameters a variation draws anew. Fewer refine a basin, and more leave it.
_REDRAWN = (0.8, 2)


@dataclass(frozen=True, eq=False)
class CurveFit(Tabular):
    """A fitted formula. Call it with a dict of data to evaluate it.

    Attributes:
        params: Each parameter's value.
        stderr: Its standard error; infinity if the data do not fix it.
        rss: The residual sum of squares.
        residuals: The data less the fit.
        seed: Repeats the fit.
    """

    params: dict[str, float]
    stderr: dict[str, float]
    rss: float
    residuals: Floats = field(repr=False)
    seed: int
    _formula: Formula = field(repr=False)

    def __call__(self, data: Mapping[str, ArrayLike]) -> Floats:
        given = {**data, **self.params}
        columns = np.broadcast_arrays(
            *(
                arrays.floats(x, given[checks.choice("column", x, given)])
                for x in self._formula.variables
            )
        )
        values: Floats = self._formula(np.column_stack([column.ravel() for column in columns]))
        return values.reshape(columns[0].shape)

    def _table(self) -> Table:
        rows = [(name, value, self.stderr[name]) for name, value in self.params.items()]
        return Table(("parameter", "value", "standard error"), rows)


def fit_curve(
    formula: str,
    data: Mapping[str, ArrayLike],
    y: ArrayLike,
    bounds: Mapping[str, Any] | None = None,
    *,
    method: str | Method = "auto",
    seed: int | None = None,
) -> CurveFit:
    """Least squares with no starting values: a global search, then local descents.

    Args:
        formula: Such as "b1*(1 - exp(-b2*x))". Every name that is not in `data` is a parameter.
        data: The columns that it reads, as a dict or a DataFrame.
        y: The measured values.
        bounds: Each parameter's (low, high). Wide ones will do, since the search covers nine
            decades below their size. Without them it starts within a million of zero.
        method: That of the global search.
        seed: Repeats the fit.
    """
    if not hasattr(data, "keys"):
        raise TypeError(
            f"data must be a dict of columns, such as {{'x': x}}, not {checks.brief(data)}"
        )
    if not isinstance(bounds, Mapping | None):
        raise TypeError("bounds must be a dict from each parameter to its (low, high)")
    constants = read_constants(None, [*data.keys(), *(bounds or ())])
    places = parse(formula, Graph(), constants).names
    names = list(bounds or sorted(name for name in places if name not in data))
    written = Formula(formula, variables=[*names, *(name for name in places if name in data)])
    checks.whole("the number of parameters", len(names), at_least=1, at_most=_MOST_PARAMETERS)
    if unused := [name for name in names if name not in written._places]:
        raise ValueError(f"bounds names {unused[0]!r}, which is not in the formula")
    measured = arrays.finite_floats("y", y)
    columns = {x: arrays.finite_floats(x, data[x]) for x in written._places if x not in names}
    for name, column in {"y": measured, **columns}.items():
        if column.shape != (measured.size,):
            raise ValueError(f"{name} has shape {column.shape}: expected ({measured.size},)")
    checks.whole(
        "the number of points",
        len(measured),
        at_least=len(names),
        at_most=limits.JACOBIAN_CELLS // (4 * len(names)),
    )
    box = read_box("bounds", in_order(bounds, names) if bounds else [(None, None)] * len(names))

    def curve(rows: Any) -> Curve:
        some = {name: column[rows] for name, column in columns.items()}
        return Curve(written._graph, written._root, names, some, measured[rows], box)

    seed = resolve_seed(seed)
    generator, whole = np.random.default_rng(seed), curve(slice(None))
    with np.errstate(all="ignore"):
        starts = _explore(
            curve(np.sort(generator.permutation(len(measured))[:_SEARCHED_POINTS])),
            method,
            generator,
        )
        best = min(
            (whole.descend(start[None], _LONG_DESCENT) for start in starts),
            key=lambda end: end[1][0],
        )
        if not np.isfinite(best[1][0]):
            raise ValueError("the formula is not finite on these data for any parameters tried")
        theta = _polish(whole, best[0][0])
        (jacobian,), (residuals,) = whole.linearized(theta[None])
        stderr = standard_errors(jacobian, residuals)
    params, errors = (dict(zip(names, x.tolist(), strict=True)) for x in (theta, stderr))
    return CurveFit(params, errors, float(residuals @ residuals), residuals, seed, written)


def _explore(curve: Curve, method: str | Method, generator: np.random.Generator) -> Floats:
    """A few promising sets of parameters. Only the nonlinear ones need searching."""
    low, high = curve.bounds.T
    low = np.where(np.isinf(low), np.minimum(high, 0) - _OPEN_SIDE, low)
    high = np.where(np.isinf(high), np.maximum(low, 0) + _OPEN_SIDE, high)
    searched = ~curve.linear & (low < high)
    if not searched.any():
        return curve.projected(low[None])

    # sinh is linear near zero and exponential beyond, so each decade of either sign gets its share.
    unit = np.maximum(np.maximum(-low, high) * 10.0**-_DECADES, 1e-300)
    unit = np.where(np.isinf(curve.bounds).any(axis=1), _OPEN_UNIT, unit)
    warped = np.arcsinh(np.column_stack([low, np.where(searched, high, low)]) / unit[:, None])

    def draw(count: int) -> Floats:
        share = generator.random((count, len(low)))
        by_decade = unit * np.sinh(warped[:, 0] + share * (warped[:, 1] - warped[:, 0]))
        evenly = low * (1 - share) + high * share
        return np.asarray(np.where(generator.random(share.shape) < _BY_DECADE, by_decade, evenly))

    def cost(points: Floats) -> Floats:
        return curve.squares(curve.projected(unit * np.sinh(points)))

    budget, seed = _EVALUATIONS_EACH * int(searched.sum()), int(generator.integers(2**48))
    found = minimize(cost, warped, method=method, batch=True, max_evals=budget, seed=seed)
    elite = curve.projected(unit * np.sinh(found.x[None]))
    least, idle = np.inf, 0
    while idle < 3 + 2 * min(searched.sum(), 10):
        # Fresh points, and good ones with some parameters drawn anew.
        points, parents = draw(_DRAWS), elite[generator.integers(len(elite), size=_VARIATIONS)]
        kept = (
            generator.random(parents.shape)
            > generator.uniform(*_REDRAWN, (_VARIATIONS, 1)) / searched.sum()
        )
        kept[np.arange(_VARIATIONS), generator.choice(np.flatnonzero(searched), _VARIATIONS)] = (
            False
        )
        points[:_VARIATIONS] = np.where(kept, parents, points[:_VARIATIONS])
        points = curve.projected(points)
        values = curve.squares(points)
        # The worst quarter rarely leads anywhere, but the very best is often one broad, flat basin.
        order = np.argsort(values)[: max(1, 3 * np.isfinite(values).sum() // 4)]
        chosen = np.union1d(order[:_BEST_STARTS], generator.permutation(order)[:_RANDOM_STARTS])
        ends, values = curve.descend(np.vstack([elite, points[chosen]]), _SHORT_DESCENT)
        elite = ends[np.unique(np.round(np.log(values + 1e-300), 4), return_index=True)[1][:_ELITE]]
        idle, least = (0, values.min()) if values.min() < _REAL_GAIN * least else (idle + 1, least)
    return elite


def _polish(curve: Curve, theta: Floats) -> Floats:
    """The normal equations square the condition number; SciPy's solver does not."""
    from scipy.optimize import least_squares

    free = curve.bounds[:, 0] < curve.bounds[:, 1]
    if not free.any() or not np.isfinite(curve.linearized(theta[None])[0]).all():
        return theta

    def full(values: Floats) -> Floats:
        point = theta.copy()
        point[free] = values
        return point[None]

    solution = least_squares(
        lambda x: -curve.residuals(full(x))[0],
        theta[free],
        lambda x: np.nan_to_num(curve.linearized(full(x))[0][0][:, free]),
        tuple(curve.bounds[free].T),
        x_scale="jac",
        **dict.fromkeys(("ftol", "xtol", "gtol"), 1e-15),
    )
    polished: Floats = full(solution.x)[0]
    return min(theta, polished, key=lambda x: float(curve.squares(x[None])[0]))
