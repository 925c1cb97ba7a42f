"""The `revoada` command."""

import sys
from concurrent.futures import BrokenExecutor

import typer

from revoada._cli import compare, fold, identify, listing, minimize

app = typer.Typer(
    help="Minimize functions that have no usable gradient.\n\nExample: revoada minimize rastrigin",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("minimize")(minimize.command)
app.command("compare")(compare.command)
app.command("fold")(fold.command)
app.command("identify")(identify.command)
app.command("list")(listing.command)


def main() -> None:
    """Exits with 0 on success, 1 if a run found nothing usable, 2 on bad input, 130 on Ctrl-C."""
    try:
        status = app(sys.argv[1:] or ["--help"], prog_name="revoada", standalone_mode=False)
    except Exception as error:
        # Typer's usage errors have no public base class that is the same across its versions.
        if hasattr(error, "format_message"):
            cause = error.format_message()
        elif isinstance(
            error, ValueError | TypeError | OSError | BrokenExecutor | ModuleNotFoundError
        ):
            cause = str(error).partition("\n    ")[0]  # Without the lines that point at a place.
        else:
            raise
        print("revoada: error:", " ".join(cause.split()), file=sys.stderr)
        status = 2
    sys.exit(status)
