"""Mixed variables against Optuna's TPE and pymoo's mixed GA: `mixed.py [--tuning]`.

Each problem is drawn ten times, and each solver runs once on each draw. Neither peer has a
permutation among mixed variables, so they sort random keys.
"""

import sys

import numpy as np

import revoada as rv
from mixed_problems import PROBLEMS
from timing import print_header, print_row


def flattened(fun, space):
    """Single variables with linear or logarithmic ranges, and the function of a dict of those."""
    flat = {}
    for name, kind in space.items():
        single = rv.Real(0, 1) if isinstance(kind, rv.Permutation) else kind
        flat |= {f"{name} {k}": single for k in range(getattr(kind, "size", None) or 1)}

    def value_of(name, kind, given):
        if getattr(kind, "size", None) is None:
            return given[f"{name} 0"]
        numbers = np.array([given[f"{name} {k}"] for k in range(kind.size)])
        return numbers.argsort() if isinstance(kind, rv.Permutation) else numbers

    return lambda given: fun(**{x: value_of(x, kind, given) for x, kind in space.items()}), flat


def tpe(fun, space, budget, seed):
    import optuna

    fun, flat = flattened(fun, space)

    def suggest(trial, name, kind):
        if isinstance(kind, rv.Choice):
            return trial.suggest_categorical(name, list(kind.options))
        if isinstance(kind, rv.Integer):
            return trial.suggest_int(name, kind.low, kind.high)
        return trial.suggest_float(name, kind.low, kind.high, log=kind.log)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(lambda trial: fun({x: suggest(trial, x, flat[x]) for x in flat}), budget)
    return study.best_value


def mixed_ga(fun, space, budget, seed):
    from pymoo.core import mixed, problem, variable
    from pymoo.optimize import minimize

    fun, flat = flattened(fun, space)
    logarithmic = [name for name, kind in flat.items() if getattr(kind, "log", False)]

    def translated(kind):
        if isinstance(kind, rv.Choice):
            return variable.Choice(options=list(kind.options))
        if isinstance(kind, rv.Integer):
            return variable.Integer(bounds=(kind.low, kind.high))
        return variable.Real(
            bounds=tuple((np.log if kind.log else np.array)([kind.low, kind.high]))
        )

    class Wrapped(problem.ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"] = fun(x | {name: np.exp(x[name]) for name in logarithmic})

    wrapped = Wrapped(vars={name: translated(kind) for name, kind in flat.items()})
    return float(minimize(wrapped, mixed.MixedVariableGA(), ("n_eval", budget), seed=seed).F[0])


def auto(fun, space, budget, seed):
    return rv.minimize(fun, space, max_evals=budget, seed=seed).fun


def values(solver, problem, budget, draws):
    return np.array([solver(*problem(np.random.default_rng(x)), budget, x) for x in draws])


if __name__ == "__main__":
    draws = range(100, 110) if "--tuning" in sys.argv else range(10)
    for peer, name, budget in (tpe, "TPE", 200), (mixed_ga, "mixed GA", 5000):
        print_header(f"Mean at {budget:,} evaluations", "`auto`", name, "Won, tied, lost")
        for problem in PROBLEMS:
            ours, theirs = (values(x, problem, budget, draws) for x in (auto, peer))
            signs = np.sign(ours - theirs) * ~np.isclose(ours, theirs, rtol=1e-4, atol=0)
            tally = ", ".join(str((signs == x).sum()) for x in (-1, 0, 1))
            means = (f"{x.mean():.4g}" for x in (ours, theirs))
            print_row(problem.__name__.replace("_", " "), *means, tally)
