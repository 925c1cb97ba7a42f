"""`revoada minimize`."""

import sys
import time
from typing import Annotated, Any

import numpy as np
import typer

import revoada as rv
from revoada._cli import shared


def command(
    objective: Annotated[str, typer.Argument(help="A test problem from `revoada list`.")],
    dimension: Annotated[
        int | None, typer.Option("--dimension", "--dim", "-d", help="Number of variables.")
    ] = None,
    method: Annotated[str, typer.Option("--method", "-m", help="See `revoada list`.")] = "auto",
    population: Annotated[int | None, typer.Option(help="The method's population.")] = None,
    option: Annotated[
        list[str] | None,
        typer.Option("--option", "-o", metavar="NAME=VALUE", help="A method option; repeatable."),
    ] = None,
    shift: Annotated[int | None, typer.Option(metavar="SEED", help="Move the optimum.")] = None,
    rotate: Annotated[int | None, typer.Option(metavar="SEED", help="Rotate the problem.")] = None,
    max_evals: shared.MaxEvals = None,
    max_generations: shared.MaxGenerations = None,
    max_time: shared.MaxTime = None,
    target: Annotated[float | None, typer.Option(help="Stop at a value this good.")] = None,
    seed: shared.Seed = None,
    as_json: shared.Json = False,
) -> None:
    """Minimize a function.

    Example: revoada minimize rastrigin --dimension 10 --method jde --seed 0
    """
    problem = rv.problems.get(objective, dimension)
    if shift is not None:
        problem = problem.shifted(shift)
    if rotate is not None:
        problem = problem.rotated(rotate)
    assignments = [*(option or []), *([] if population is None else [f"population={population}"])]
    arguments: dict[str, Any] = {
        "method": shared.read_method(method, assignments),
        "max_evals": max_evals,
        "max_generations": max_generations,
        "max_time": max_time,
        "target": target,
        "seed": seed,
    }

    started = time.perf_counter()
    try:
        result = rv.minimize(problem, progress=sys.stderr.isatty(), **arguments)
    except KeyboardInterrupt as interrupt:
        if not hasattr(interrupt, "result"):
            raise
        result = interrupt.result
    _report(problem.name, method, result, time.perf_counter() - started, as_json)
    raise typer.Exit(130 if result.stop_reason == "interrupted" else 0 if result.success else 1)


def _report(problem: str, method: str, result: rv.Result, seconds: float, as_json: bool) -> None:
    if as_json:
        fields = ("fun", "nfev", "nit", "success", "message", "stop_reason", "seed", "violation")
        shared.print_json(
            {"problem": problem, "method": method, "x": result.x.tolist()}
            | {name: getattr(result, name) for name in fields}
            | {"seconds": seconds, "simd": rv.simd_level()}
        )
        return
    print(f"problem      {problem}")
    print(f"method       {method}")
    print(f"value        {result.fun:.12g}")
    print(f"x            {np.array2string(result.x, precision=6, prefix=' ' * 13)}")
    print(f"evaluations  {result.nfev:,} in {seconds:.3g} s ({rv.simd_level()})")
    print(f"stopped      {result.message}")
    print(f"seed         {result.seed}")
