"""`revoada compare`."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer

import revoada as rv
from revoada._base.extras import require
from revoada._cli import shared
from revoada._cli.objectives import problem_names, read_objective
from revoada._display.tables import Table, printable
from revoada._methods.names import ALL_NAMED
from revoada._study.conclusion import conclusion
from revoada._study.iohprofiler import refuse_used_folder


def command(
    method: Annotated[
        list[str] | None,
        typer.Option(
            "--method",
            "--methods",
            "-m",
            metavar="NAME[:OPTION=VALUE,...]",
            help="Or module:Class in place of the name; repeatable.",
        ),
    ] = None,
    problem: Annotated[
        list[str] | None,
        typer.Option(
            "--problem",
            "--problems",
            "-p",
            help="A test problem, a formula or module:function; repeatable.",
        ),
    ] = None,
    dimension: shared.Dimension = None,
    bounds: shared.Bounds = None,
    runs: Annotated[int, typer.Option(help="Of each method on each problem.")] = 30,
    max_evals: shared.MaxEvals = None,
    max_generations: shared.MaxGenerations = None,
    max_time: shared.MaxTime = None,
    target: shared.Target = None,
    store: Annotated[
        str | None, typer.Option(metavar="FILE", help="Keep the runs here, and resume from here.")
    ] = None,
    objectives: shared.Objectives = None,
    named: shared.Named = False,
    compiled: shared.Compile = False,
    workers: shared.Workers = -1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    centre_bias: Annotated[
        bool, typer.Option("--centre-bias", help="Also run each problem shifted.")
    ] = False,
    table_format: Annotated[
        str, typer.Option("--format", help="text, markdown, csv, latex or html.")
    ] = "text",
    report: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write an HTML report.")
    ] = None,
    iohprofiler: Annotated[
        str | None, typer.Option(metavar="FOLDER", help="Export the runs for IOHanalyzer.")
    ] = None,
    seed: shared.Seed = 0,
    as_json: shared.Json = False,
) -> None:
    """Compare methods over many runs. With only --store, show what it holds.

    Example: revoada compare -m gwo,jde -p sphere,rastrigin -d 10 --max-evals 1e4
    """
    Table((), []).render(table_format)  # A wrong format should not show only after the runs.
    shared.check_outputs([store], report)
    if iohprofiler:
        refuse_used_folder(Path(iohprofiler))
    for module in ("matplotlib", "jinja2") if report else ():
        require(module)
    if store and not method and not problem:
        study = rv.Study.load(store)
    elif not method or not problem:
        raise ValueError("give at least one --method and one --problem")
    else:
        methods = {text: _read_method(text) for text in _split(method, list(ALL_NAMED))}
        given = (
            (text, *read_objective(text, bounds or [], dimension, objectives))
            for text in _split(problem, problem_names())
        )
        common = {"compile": compiled, "named": named} | (
            {"objectives": objectives} if objectives else {}
        )
        problems = {text: {"fun": fun, "bounds": box} | common for text, fun, box in given}
        with ExitStack() as cleanup:
            client = scheduler and require("distributed").Client(scheduler, timeout=10)
            study = rv.compare(
                methods,
                problems,
                runs,
                max_evals=max_evals,
                max_generations=max_generations,
                max_time=max_time,
                target=target,
                seed=seed,
                store=store,
                workers=workers,
                executor=cleanup.enter_context(client) if client else None,
                centre_bias=centre_bias,
                progress=sys.stderr.isatty(),
            )
    _show(study, table_format, as_json)
    if report:
        study.report(report)
    if iohprofiler:
        study.to_iohprofiler(iohprofiler)


def _split(texts: list[str], names: list[str]) -> list[str]:
    """Plain names may be joined by commas; options and formulas have commas of their own."""
    return [
        part.strip()
        for text in texts
        for part in (text.split(",") if text.split(",")[0].strip() in names else [text])
    ]


def _read_method(text: str) -> Any:
    """A name or a module:Class, and then any options after a colon."""
    name, _, options = text.rpartition(":")
    if "=" not in options and name not in ALL_NAMED and not text.endswith(":"):
        name, options = text, ""
    return shared.read_method(name, options.split(",") if options else [])


def _show(study: "rv.Study", table_format: str, as_json: bool) -> None:
    if not as_json and table_format != "text":
        print(study.table(table_format).rstrip("\n"))
        return
    findings = study._findings()
    if as_json:
        content: dict[str, Any] = {
            "conclusion": list(conclusion(findings)),
            "settings": study.settings,
            "summary": [cell._asdict() for cell in findings.summaries],
            "times_best": findings.within_problems.counts,
        }
        if test := findings.across_problems:
            content["friedman"] = vars(test) | {"pairs": [pair._asdict() for pair in test.pairs]}
        if findings.centre_bias:
            content["centre_bias"] = findings.centre_bias.ratios
        shared.print_json(content)
        return
    print(study.table())
    if findings.centre_bias:
        print(f"\nError when shifted, over error in place:\n{findings.centre_bias}")
    errors = dict.fromkeys(row["error"] for row in study.rows() if row["error"])
    print("", *map(printable, [*conclusion(findings), *list(errors)[:5]]), sep="\n")
