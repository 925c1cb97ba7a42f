"""Budgets and stop rules."""

from typing import Any

from revoada import _checks, _limits
from revoada._options import Options, real, whole

EVALUATIONS_PER_VARIABLE = 10_000

MESSAGES = {
    None: "the run is not over",
    "max_evals": "the budget of evaluations is spent",
    "max_generations": "the budget of generations is spent",
    "max_time": "the time is up",
    "target": "the target was reached",
    "stall": "the best value has stalled",
    "fixed": "every variable is fixed by its bounds",
    "unbounded": "the objective is infinitely good at x, so it has no finite optimum",
    "callback": "the callback asked to stop",
    "interrupted": "the run was interrupted",
}


class Stall(Options):
    """Stop once the best value improves by at most `tolerance` per generation, on average over
    the last `generations`. The defaults are those of Souza (2014)."""

    generations: int = whole(default=1000, at_least=1, at_most=_limits.STALL_GENERATIONS)
    tolerance: float = real(default=1e-20, at_least=0)


def stop_settings(
    dimension: int,
    sign: float,
    max_evals: object,
    max_generations: object,
    max_time: object,
    target: object,
    stall: object,
) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    if max_evals is not None:
        settings["max_evals"] = _checks.whole("max_evals", max_evals, at_least=1)
    if max_generations is not None:
        settings["max_generations"] = _checks.whole("max_generations", max_generations, at_least=1)
    if max_time is not None:
        settings["max_time"] = _checks.real("max_time", max_time, above=0)
    if not settings:
        settings["max_evals"] = EVALUATIONS_PER_VARIABLE * dimension
    if target is not None:
        settings["target"] = sign * _checks.real("target", target)
    if stall is not None:
        if not isinstance(stall, Stall):
            raise TypeError(f"stall must be rv.Stall(generations, tolerance), not {stall!r}")
        settings["stall_generations"] = stall.generations
        settings["stall_tolerance"] = stall.tolerance
    return settings


def checked_stop_settings(saved: dict[str, Any]) -> dict[str, Any]:
    """The same checks, for settings that come from a file."""
    has_stall = "stall_generations" in saved
    stall = Stall(saved["stall_generations"], saved["stall_tolerance"]) if has_stall else None
    limits = (saved.get(name) for name in ("max_evals", "max_generations", "max_time", "target"))
    max_evals, max_generations, max_time, target = limits
    return stop_settings(1, 1.0, max_evals, max_generations, max_time, target, stall)
