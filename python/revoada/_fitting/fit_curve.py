"""`fit_curve`."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from revoada._base import arrays, checks, labels, limits
from revoada._base.arrays import Floats
from revoada._base.seeds import resolve_seed
from revoada._base.warn import warn
from revoada._display.tables import Table, Tabular
from revoada._fitting import finish
from revoada._fitting.curve import Curve
from revoada._fitting.least_squares import standard_errors
from revoada._fitting.roles import Roles
from revoada._fitting.search import Search
from revoada._formula.graph import Graph
from revoada._formula.parser import parse
from revoada._methods.base import Method
from revoada._model.domain import read_box
from revoada._model.formula import Formula, check_names, read_constants

_MOST_PARAMETERS = 100


@dataclass(frozen=True, eq=False)
class CurveFit(Tabular):
    """A fitted formula. Call it with a dict of data to evaluate it.

    Attributes:
        params: Each parameter's value.
        stderr: Its standard error; infinity if the data do not fix it, and 0 if its bounds do.
        rss: The residual sum of squares.
        residuals: The data less the fit; NaN in a row that was left out.
        seed: Repeats the fit.
        warnings: What `fit_curve` warned of.
    """

    params: dict[str, float]
    stderr: dict[str, float]
    rss: float
    residuals: Floats = field(repr=False)
    seed: int
    _formula: Formula = field(repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)

    def __call__(self, data: Mapping[str, ArrayLike]) -> Floats:
        given = {**data, **self.params}
        used = {x: given[checks.choice("column", x, given)] for x in self._formula.variables}
        columns = np.broadcast_arrays(*map(arrays.floats, used, labels.aligned(used, keep=True)))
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
        y: The measured values. A row with a masked entry is left out.
        bounds: The (low, high) of any parameters; equal ones fix it. Wide ones will do, or none,
            since the search takes its scales from the data.
        method: That of the global search.
        seed: Repeats the fit.
    """
    if not hasattr(data, "keys"):
        raise TypeError(
            f"data must be a dict of columns, such as {{'x': x}}, not {checks.brief(data)}"
        )
    if not isinstance(bounds, Mapping | None):
        raise TypeError("bounds must be a dict from each parameter to its (low, high)")
    bounds, seed = bounds or {}, resolve_seed(seed)
    names = _parameter_names(formula, data, bounds)
    fit = _fit(formula, names, data, y, bounds, method, seed)
    if "e" in names and "e" not in bounds and fit.stderr["e"] == math.inf and len(names) > 1:
        others = [name for name in names if name != "e"]
        constant = _fit(formula, others, data, y, bounds, method, seed)
        if constant.rss <= fit.rss * (1 + 1e-6) + 1e-24 * np.nansum(arrays.floats("y", y) ** 2):
            note = "the data cannot fix a parameter 'e', so it is taken as Euler's number, exp(1)"
            fit = replace(constant, warnings=(note, *constant.warnings))
    for doubt in fit.warnings:
        warn(doubt)
    return fit


def _parameter_names(formula: str, data: Any, bounds: Mapping[str, Any]) -> list[str]:
    graph = Graph()
    root, _, places = parse(formula, graph, read_constants(None, [*data.keys(), *bounds, "e"]))
    if unused := [name for name in bounds if name not in places]:
        raise ValueError(f"bounds names {unused[0]!r}, which is not in the formula")
    free = [name for name in places if name not in data and name not in bounds]
    if "e" in free and _is_eulers_number(graph, root):
        free.remove("e")
    if bounds:
        # What is neither bounded nor a column is a parameter, unless it looks like a slip.
        columns = [str(name) for name in data.keys() if name not in places]  # noqa: SIM118
        uses_data = any(name in data for name in places)
        slips = [x for x in free if not uses_data or x.lower() in map(str.lower, columns)]
        check_names(formula, {name: places[name] for name in slips}, [*bounds, *columns])
    return [*bounds, *sorted(free)]


def _is_eulers_number(graph: Graph, root: int) -> bool:
    """It is where it is raised to a power that varies."""
    e, uses = graph.variable("e"), set()
    for position in graph.needed_for([root]):
        operation, operands, _ = graph.nodes[position]
        if e in operands:
            uses.add(
                operation == "power" and operands[1] != e and bool(graph.variables(operands[1:]))
            )
    if len(uses) > 1:
        raise ValueError(
            "'e' stands both for Euler's number and for a parameter: "
            "write exp(...) for the one, or rename the other"
        )
    return uses == {True}


def _fit(
    formula: str,
    names: Sequence[str],
    data: Any,
    y: ArrayLike,
    bounds: Mapping[str, Any],
    method: str | Method,
    seed: int,
) -> CurveFit:
    checks.whole("the number of parameters", len(names), at_least=1, at_most=_MOST_PARAMETERS)
    places = parse(formula, Graph(), read_constants(None, [*data.keys(), *names])).names
    used = [name for name in places if name not in names]
    written = Formula(formula, variables=[*names, *used])
    box = read_box("bounds", [bounds.get(name, (None, None)) for name in names])
    is_free = box[:, 0] < box[:, 1]
    free = list(itertools.compress(names, is_free))
    measured, columns, complete = _samples({name: data[name] for name in used}, y)
    most = limits.JACOBIAN_CELLS // (4 * len(names))
    checks.whole("the number of points", len(measured), at_least=max(1, len(free)), at_most=most)

    graph = Graph()
    fixed = {
        name: graph.constant(low)
        for name, (low, high) in zip(names, box, strict=True)
        if low == high
    }
    nodes = {name: graph.variable(name) for name in (*free, *used)} | fixed
    root = graph.insert(written._graph, written._root, nodes)
    curve = Curve(graph, root, free, columns, measured, box[is_free])
    theta, stderr, residuals = (
        box[:, 0].copy(),
        np.zeros(len(names)),
        np.full(len(complete), np.nan),
    )
    with np.errstate(all="ignore"):
        roles = Roles(curve)
        found = Search(curve, roles, np.random.default_rng(seed)).best(method)
        if not np.isfinite(curve.squares(found[None])[0]):
            raise ValueError("the formula is not finite on these data for any parameters tried")
        if free:
            found = finish.polished(
                curve, finish.plainest(curve, roles, finish.polished(curve, found))
            )
        (jacobian,), (residuals[complete],) = curve.linearized(found[None])
        theta[is_free] = found
        stderr[is_free] = standard_errors(jacobian, residuals[complete]) if free else 0
        doubts = tuple(finish.doubts(curve, roles, found))
    params, errors = (dict(zip(names, x.tolist(), strict=True)) for x in (theta, stderr))
    rss = float(residuals[complete] @ residuals[complete])
    return CurveFit(params, errors, rss, residuals, seed, written, doubts)


def _samples(data: Mapping[str, Any], y: Any) -> tuple[Floats, dict[str, Floats], arrays.Flags]:
    """The measured values and the columns in the rows where none is masked, and which those are."""
    given = {"the measured y" if "y" in data else "y": y, **data}
    values = list(map(arrays.measurements, given, labels.aligned(given, keep=True)))
    for name, column in zip(given, values, strict=True):
        if column.shape != (values[0].size,):
            raise ValueError(f"{name} has shape {column.shape}: expected ({values[0].size},)")
    complete: Any = np.isfinite(values).all(axis=0)
    measured, *columns = (column[complete] for column in values)
    return measured, dict(zip(data, columns, strict=True)), complete
