"""Reading the formulas of a curve fit."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from revoada._base import checks
from revoada._fitting.curve_models import CurveModel, Pointwise
from revoada._fitting.data_sets import DataSet
from revoada._formula.expression import Expression
from revoada._formula.graph import Graph
from revoada._formula.parser import IMAGINARY_UNIT, parse
from revoada._model.formula import check_names


def read(
    texts: Sequence[str], tables: Sequence[Any], bounds: Any, tied: Mapping[str, Any]
) -> tuple[list[CurveModel], list[str], Mapping[str, Any]]:
    """The models, their parameters, and the bounds by name."""
    if not isinstance(bounds := {} if bounds is None else bounds, Mapping):
        raise TypeError("bounds must be a dict from each parameter to its (low, high)")
    models, declared = list[CurveModel](), [*bounds, *tied]
    for text, data in zip(texts, tables, strict=True):
        if not hasattr(data, "keys"):
            raise TypeError(
                f"data must be a dict of columns, such as {{'x': x}}, not {checks.brief(data)}"
            )
        keys = [str(name) for name in data.keys()]  # noqa: SIM118
        formula = Expression.read("model", text, [*keys, *declared], imaginary=True)
        columns = [name for name in formula.names if name in keys and name not in declared]
        if bounds:
            # What is neither bounded nor a column is a parameter, unless it looks like a slip.
            unused = [name for name in keys if name not in columns]
            free = [x for x in formula.names if x not in columns and x not in declared]
            slips = [x for x in free if not columns or x.lower() in map(str.lower, unused)]
            places = parse(text, Graph(), {}, imaginary=True).names
            check_names(text, {name: places[name] for name in slips}, [*bounds, *unused])
        models.append(Pointwise([formula], columns))
    names = {name for model in models for name in model.parameters}
    return models, [*(x for x in bounds if x in names), *sorted(names.difference(bounds))], bounds


def in_real_numbers(model: Any, data: DataSet) -> Pointwise:
    (formula,) = model.parts
    complex_names = [name for name, x in data.axes.items() if np.iscomplexobj(x)]
    parts = [formula]
    if complex_names or IMAGINARY_UNIT in formula.graph.variables([formula.root]):
        from revoada._compile.models import complex_parts

        parts = complex_parts(formula, complex_names)
    if len(parts) < len(data.parts):
        raise TypeError("y is complex, but the formula is real; write the imaginary unit as 1j")
    if len(parts) > len(data.parts):
        raise TypeError("the formula is complex, but y is real; fit its abs(), or give complex y")
    return Pointwise(parts, model.columns)


def with_eulers_number(model: Any) -> CurveModel:
    return Pointwise([x.replaced({"e": math.e}) for x in model.parts], model.columns)
