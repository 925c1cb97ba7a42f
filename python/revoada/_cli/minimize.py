"""`revoada minimize`."""

import sys
import time
from typing import Annotated, Any

import numpy as np
import typer

import revoada as rv
from revoada._cli import shared
from revoada._cli.objectives import read_objective


def command(
    objective: Annotated[
        str, typer.Argument(help="A problem from `revoada list`, a formula, or module:function.")
    ],
    bounds: shared.Bounds = None,
    constraint: Annotated[
        list[str] | None,
        typer.Option("--constraint", "-c", help="Such as 'x + y <= 1'; repeatable."),
    ] = None,
    integer: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="An integer variable; repeatable.")
    ] = None,
    maximize: Annotated[bool, typer.Option("--maximize", help="Seek the highest value.")] = False,
    noisy: Annotated[
        bool, typer.Option("--noisy", help="Two evaluations of one point differ.")
    ] = False,
    dimension: shared.Dimension = None,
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
    target: shared.Target = None,
    compiled: shared.Compile = False,
    workers: shared.Workers = 1,
    checkpoint: Annotated[
        str | None, typer.Option(metavar="FILE", help="Save here, and resume from here.")
    ] = None,
    seed: shared.Seed = None,
    as_json: shared.Json = False,
) -> None:
    """Minimize a function.

    Example: revoada minimize "(x - 1)**2 + abs(y)" --bounds x=-5:5 --bounds y=-5:5
    """
    problem, box = read_objective(objective, bounds or [], dimension)
    if (shift, rotate) != (None, None) and not isinstance(problem, rv.problems.Benchmark):
        raise ValueError("--shift and --rotate apply only to the problems of `revoada list`")
    if integer and isinstance(box, list) and not isinstance(problem, rv.Formula):
        box = {f"x[{j}]": pair for j, pair in enumerate(box)}
    if shift is not None:
        problem = problem.shifted(shift)
    if rotate is not None:
        problem = problem.rotated(rotate)
    assignments = [*(option or []), *([] if population is None else [f"population={population}"])]
    options = shared.read_method(method, assignments)

    started = time.perf_counter()
    solve = rv.maximize if maximize else rv.minimize
    with shared.keeping_the_best() as kept:
        kept.result = solve(
            problem,
            box,
            method=options,
            compile=compiled,
            max_evals=max_evals,
            max_generations=max_generations,
            max_time=max_time,
            target=target,
            constraints=constraint,
            integrality=integer or None,
            noisy=noisy,
            seed=seed,
            workers=workers,
            progress=sys.stderr.isatty(),
            checkpoint=checkpoint,
        )
    result = kept.result
    about = {"problem": getattr(problem, "name", objective), "method": method}
    if isinstance(problem, rv.Formula):
        about["variables"] = problem.variables
    _report(about, result, time.perf_counter() - started, as_json)
    raise typer.Exit(130 if result.stop_reason == "interrupted" else 0 if result.success else 1)


def _report(about: dict[str, Any], result: rv.Result, seconds: float, as_json: bool) -> None:
    is_estimate = not np.isnan(result.fun_stderr)
    if as_json:
        fields = ("fun", "nfev", "nit", "success", "message", "stop_reason", "seed", "violation")
        shared.print_json(
            about
            | {"x": result.x.tolist()}
            | {name: getattr(result, name) for name in fields}
            | ({"fun_stderr": result.fun_stderr} if is_estimate else {})
            | {"seconds": seconds, "simd": rv.simd_level()}
        )
        return
    print(f"problem      {about['problem']}")
    print(f"method       {about['method']}")
    print(f"value        {result.fun:.12g}")
    if is_estimate:
        print(f"its error    {result.fun_stderr:.3g}")
    if "variables" in about:
        for name, value in zip(about["variables"], result.x, strict=True):
            print(f"{name:12} {value:.9g}")
    else:
        print(f"x            {np.array2string(result.x, precision=6, prefix=' ' * 13)}")
    print(f"evaluations  {result.nfev:,} in {seconds:.3g} s ({rv.simd_level()})")
    print(f"stopped      {result.message}")
    print(f"seed         {result.seed}")
