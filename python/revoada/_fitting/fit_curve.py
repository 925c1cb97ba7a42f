"""`fit_curve`."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from revoada._base import checks
from revoada._fitting import curve_formulas, curve_functions
from revoada._fitting.curve_case import CurveCase
from revoada._fitting.curve_models import Called, CurveModel
from revoada._fitting.data_sets import read_data_set
from revoada._fitting.result import Fit
from revoada._fitting.solve import Options, announced, solve
from revoada._methods.base import Method
from revoada._methods.names import resolve_method
from revoada._model.measured import check_count, each_of
from revoada._model.parameters import Parameters, for_data_sets, read_ties


@checks.renamed(formula="model")
def fit_curve(
    model: str | Callable[..., Any] | Sequence[Any],
    data: Any,
    y: Any,
    bounds: Any = None,
    *,
    sigma: Any = None,
    absolute_sigma: bool = False,
    loss: str = "linear",
    f_scale: float | None = None,
    missing: str = "raise",
    shared: Sequence[str] | None = None,
    tied: Mapping[str, str] | None = None,
    method: str | Method = "auto",
    max_time: float | None = None,
    progress: bool = False,
    seed: int | None = None,
) -> Fit:
    """Fit a formula or a function to measurements, with no starting guess.

    For several data sets, `y` is a list. So may be `model`, `data` and `sigma`.

    Args:
        model: A formula such as "a*exp(-k*x)", in which every name that is not in `data` is a
            parameter. Or a function f(x, a, k), as for SciPy's `curve_fit`.
        data: For a formula, a dict or a DataFrame of columns. For a function, its `x`.
        y: The measured values, real or complex.
        bounds: The (low, high) of any parameters, by name; a number or equal bounds fix one. Wide
            ones will do, or none. For a function they may also be SciPy's (lows, highs).
        sigma: The noise's standard deviation: one number, or one for each value.
        absolute_sigma: Whether `sigma` is the true size of the noise. If not, it gives only the
            weights, and the size is estimated from the residuals.
        loss: "linear" for least squares. "soft_l1", "huber", "cauchy" and "arctan" let outliers
            count for less and less.
        f_scale: The weighted residual at which such a loss begins to yield. By default it follows
            the noise, or is 1 with `absolute_sigma`.
        missing: "raise" refuses NaN, and "omit" leaves its point out. A masked one always is.
        shared: With several data sets, the only parameters that they have in common. Each set
            then has its own of the others, such as "a[0]" and "a[1]".
        tied: Formulas that give some parameters from others, such as {"w2": "2*w1"}.
        method: That of the search's opening run.
        max_time: The most seconds for the search.
        progress: Whether to show a progress bar.
        seed: Repeats the fit.
    """
    options = Options.read(loss, f_scale, absolute_sigma, max_time, progress, seed)
    resolve_method(method)
    omits = missing == "drop" or checks.choice("missing", missing, ("raise", "omit")) == "omit"
    count = len(y) if isinstance(y, list | tuple) and len(y) and np.ndim(y[0]) else None
    if count is None and isinstance(model, list | tuple):
        raise ValueError("model is a list, so y must be a list of data sets too")
    models, tables = each_of("model", model, count), each_of("data", data, count, True)
    if not (all(isinstance(x, str) for x in models) or all(map(callable, models))):
        raise TypeError(f"model must be a formula or a function, not {checks.brief(model)}")
    reading = curve_formulas if isinstance(models[0], str) else curve_functions
    forms, names, bounds = reading.read(models, tables, bounds, tied or {})
    ties = read_ties(tied, names, list(bounds))
    names = [
        x
        for x in dict.fromkeys([*names, *(y for x in ties.values() for y in x.names)])
        if x not in ties
    ]
    each = zip(
        forms, tables, each_of("y", y, count), each_of("sigma", sigma, count, True), strict=True
    )
    sets = [read_data_set(*rest, getattr(form, "columns", None), omits) for form, *rest in each]

    def fitted(bounds: Mapping[str, Any], forms: list[CurveModel], names: list[str]) -> Fit:
        checks.whole("the number of parameters", len(names), at_least=1)
        ranges, own_ties, aliases = for_data_sets(names, bounds, ties, shared, count)
        aliases = [
            {k: x for k, x in each.items() if k in form.parameters}
            for form, each in zip(forms, aliases, strict=True)
        ]
        parameters = Parameters(ranges, own_ties).needed_for(
            x for each in aliases for x in each.values()
        )
        check_count([part for each in sets for part in each.parts], parameters)
        case = CurveCase(forms, sets, parameters, aliases, count is not None, method)
        if isinstance(forms[0], Called):
            return curve_functions.solve_by_the_quickest_form(case, sets, options)
        return solve(
            case.with_models(list(map(curve_formulas.in_real_numbers, forms, sets))), options
        )

    fit = fitted(bounds, forms, names)
    if (
        reading is curve_formulas
        and "e" not in bounds
        and fit.stderr.get("e") == math.inf
        and len(names) > 1
    ):
        constant = fitted(
            bounds,
            list(map(curve_formulas.with_eulers_number, forms)),
            [x for x in names if x != "e"],
        )
        if constant.rss <= fit.rss * (1 + 1e-6) + 1e-24 * sum(
            np.sum(np.prod(x.flat, axis=0) ** 2) for x in sets
        ):
            note = "the data cannot fix a parameter 'e', so it is taken as Euler's number, exp(1)"
            fit = replace(constant, warnings=(note, *constant.warnings))
    return announced(fit)
