"""Options and output that the commands share."""

import json
import math
from typing import Annotated, Any

import typer

from revoada._methods.base import Method
from revoada._methods.names import method

Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Seed = Annotated[int | None, typer.Option(help="Repeats a run.")]
Bounds = Annotated[
    list[str] | None,
    typer.Option(
        "--bounds", "-b", metavar="[NAME=]LOW:HIGH", help="One for each variable, or one for all."
    ),
]
Dimension = Annotated[
    int | None, typer.Option("--dimension", "--dim", "-d", min=1, help="Number of variables.")
]
MaxEvals = Annotated[float | None, typer.Option(metavar="N", help="Budget of evaluations.")]
MaxGenerations = Annotated[int | None, typer.Option(help="Budget of generations.")]
MaxTime = Annotated[float | None, typer.Option(help="Budget of seconds.")]


def read_method(name: str, assignments: list[str]) -> Method:
    options = {}
    for assignment in assignments:
        option, equals, text = assignment.partition("=")
        if not equals:
            raise ValueError(f"the option {assignment!r} must be written as name=value")
        options[option.strip().replace("-", "_")] = _read_value(text.strip())
    return method(name, **options)


def _read_value(text: str) -> Any:
    words = {"true": True, "false": False, "none": None}
    try:
        return float(text)
    except ValueError:
        return words.get(text.lower(), text)


def print_json(content: Any) -> None:
    print(json.dumps(_without_non_finite(content), indent=2, allow_nan=False))


def _without_non_finite(content: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(content, dict):
        return {key: _without_non_finite(value) for key, value in content.items()}
    if isinstance(content, list):
        return [_without_non_finite(value) for value in content]
    return None if isinstance(content, float) and not math.isfinite(content) else content
