"""From whatever a user passes as `fun` and `constraints` to an objective of the core."""

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from revoada import _core
from revoada._base import checks
from revoada._model import ioh_problems, outcome
from revoada._model.compiled import compiled_objective, is_compiled
from revoada._model.constraints import Between, read_constraints
from revoada._model.core_function import CoreFunction
from revoada._model.domain import Domain, in_order, make_domain, read_names
from revoada._model.formula import Formula
from revoada._model.problem import NativeProblem, Problem
from revoada._model.space import Space, has_kinds, read_space
from revoada._model.tolerances import Scale, measure_scales
from revoada._model.violations import core_constraints, is_graph

if TYPE_CHECKING:
    from revoada._base.survey import Survey


class Task(NamedTuple):
    """What is to be evaluated. Unlike an objective of the core, it can go to another process."""

    fun: Any
    args: tuple[Any, ...]
    batch: bool
    constraints: list[Any]
    scales: list[Scale]  # One for each constraint.
    dimension: int
    space: Space | None = None  # If the functions take their variables by name.

    def objective(self) -> _core.Objective:
        """Exact slopes serve only to follow constraints, and only if every function has them."""
        compiled = core_function_in(self.fun)
        is_constrained = self.constraints or (compiled and compiled.is_outcome)
        may_be_exact = isinstance(self.fun, NativeProblem) and all(map(is_graph, self.constraints))
        exact = self.fun._with_slopes() if is_constrained and may_be_exact else None
        objective = exact or self._unconstrained()
        if not self.constraints:
            return objective
        return objective.constrained(
            core_constraints(
                _on_points(self.constraints, self.space),
                self.scales,
                self.dimension,
                exact is not None,
            )
        )

    @property
    def is_vouched_for(self) -> bool:
        """Whether the function's code and state are known not to matter."""
        return isinstance(self.fun, Problem) and self.fun._key is not None

    def compiled(self, compile: Any, domain: Domain) -> "Task":
        """`compile` is a flag, or the name of an engine."""
        if not isinstance(compile, str) and not checks.flag("compile", compile):
            return self
        from revoada._compile.problem import compile_together

        engine = compile if isinstance(compile, str) else "auto"
        fun, constraints = compile_together(
            self.fun, self.args, self.batch, self.constraints, domain, engine, self.space
        )
        task = self._replace(constraints=constraints)
        return task if fun is self.fun else task._replace(fun=fun, args=(), batch=False)

    def core_functions(self) -> dict[str, CoreFunction]:
        """Those that were compiled from Python, by name."""
        found = {name: core_function_in(item) for name, item in self._by_name().items()}
        return {name: function for name, function in found.items() if function}

    def _by_name(self) -> dict[str, Any]:
        return {"fun": self.fun} | {f"constraints[{i}]": x for i, x in enumerate(self.constraints)}

    def survey(self) -> "Survey":
        from revoada._base.survey import Survey

        return Survey(*self.callables_and_data())

    def callables_and_data(self) -> tuple[list[Any], dict[str, Any]]:
        """The user's functions, and by name the data that they are given."""
        functions, data = [], {f"args[{i}]": x for i, x in enumerate(self.args)}
        for name, field in self.space.fields.items() if self.space else ():
            data |= {f"the options of {name}": field.options} if field.options else {}
        for name, item in self._by_name().items():
            vouched = isinstance(item, Problem) and item._key is not None
            if isinstance(item, Between):
                data |= {f"the args of {name}": item.args} if item.args else {}
                data |= {f"keep_feasible of {name}": item.guards} if item.guards else {}
                item = item.fun
            if isinstance(item, NativeProblem | CoreFunction | np.ndarray):
                continue
            item = item._fun if isinstance(item, Problem) else item
            while isinstance(item, functools.partial) and not vouched:
                data.setdefault(f"the data bound to {name}", []).append([item.args, item.keywords])
                item = item.func
            functions.append(item)
        return functions, data

    def _unconstrained(self) -> _core.Objective:
        fun, batch = self.fun, self.batch
        if isinstance(fun, NativeProblem):
            return fun._objective
        if isinstance(fun, Problem):
            fun, batch = fun._fun, batch or fun._batch
        fun = ioh_problems.taking_floats(fun)
        if is_compiled(fun):
            return compiled_objective(fun, self.args, batch)
        fun = self.space.calling(fun) if self.space else fun
        if batch:
            return _core.batch_objective(fun, self.args, outcome.of_batch)
        return _core.point_objective(fun, self.args, outcome.of_point)


def core_function_in(item: Any) -> CoreFunction | None:
    inner = item.fun if isinstance(item, Between) else getattr(item, "_function", None)
    return inner if isinstance(inner, CoreFunction) else None


def _on_points(constraints: list[Any], space: Space | None) -> list[Any]:
    """With each Python function as one of a point."""

    def is_python(item: Any) -> bool:
        return isinstance(item, Between) and callable(item.fun) and not core_function_in(item)

    return [
        x._replace(fun=space.calling(x.fun)) if space and is_python(x) else x for x in constraints
    ]


class Variables(NamedTuple):
    fun: Any
    domain: Domain
    space: Space | None  # If they have names.


def read_variables(
    fun: Any, bounds: Any, init_bounds: Any, x0: Any, integrality: Any, named: Any = False
) -> Variables:
    if has_kinds(bounds):
        if init_bounds is not None or integrality is not None:
            raise ValueError("rv.Real and its kin take the place of init_bounds and integrality")
        space = read_space(bounds)
        if isinstance(fun, str):
            fun = Formula(fun, space.bounds, variables=space.names)
        elif isinstance(fun, NativeProblem) and fun._names and tuple(fun._names) != space.names:
            space = read_space(dict(zip(fun._names, in_order(bounds, fun._names), strict=True)))
        return Variables(fun, space.domain(x0), space)
    box, names = init_bounds if bounds is None else bounds, None
    if isinstance(fun, str):
        fun = Formula(fun, box)
    elif bounds is None:
        bounds = getattr(fun, "bounds", None)  # Ours, or another library's, such as ioh's.
    if isinstance(fun, Problem) and fun._names:
        names = fun._names
    elif isinstance(box, Mapping):
        names = read_names("bounds", box)
    if checks.flag("named", named) and names is None:
        raise ValueError("named=True needs bounds that are a dict by name")
    if names is not None:
        bounds, init_bounds = in_order(bounds, names), in_order(init_bounds, names)
    domain = make_domain(
        bounds, init_bounds, x0, ioh_problems.integrality_of(fun, integrality), names
    )
    return Variables(fun, domain, (names and Space.of_plain(names, domain, named)) or None)


def make_task(variables: Variables, args: Any, batch: Any, constraints: Any) -> Task:
    fun, domain, space = variables
    dimension = domain.dimension
    args = args if isinstance(args, tuple) else (args,)
    if isinstance(fun, Problem):
        if fun.dimension != dimension:
            raise ValueError(
                f"{fun.name} has {fun.dimension} variables, but the bounds have {dimension}"
            )
        if args and isinstance(fun, NativeProblem):
            raise ValueError(f"{fun.name} is a native problem, which takes no args")
        if isinstance(fun, Formula) and fun._relation:
            raise ValueError(f"{fun.name} is a comparison: pass it in constraints")
    elif not callable(fun) and not is_compiled(fun):
        raise TypeError(f"fun must be a function or a problem, not {checks.brief(fun)}")
    batch = checks.flag("batch", batch)
    constraints = read_constraints(constraints, dimension, space.names if space else None)
    space = space if space and space.by_name else None
    for formula in (x for x in (fun, *constraints) if isinstance(x, Formula)):
        for name in space.of_kind("choice") if space else ():
            if name in formula._places:
                raise ValueError(f"{name!r} is a choice, which a formula cannot use")
    scales = measure_scales(_on_points(constraints, space), domain)
    return Task(fun, args, batch, constraints, scales, dimension, space)
