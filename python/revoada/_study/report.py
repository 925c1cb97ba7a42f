"""A study as one HTML page."""

import base64
import io
from collections import Counter
from collections.abc import Callable
from importlib import resources
from typing import Any

from revoada import plot
from revoada._extras import require
from revoada._storage.atomic import PathLike, write_atomically
from revoada._study.conclusion import can_rank, conclusion
from revoada._study.study import Study
from revoada._tables import Table

_MOST_PLOTTED = 40


def write_report(study: Study, path: PathLike) -> None:
    template = resources.files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    environment = require("jinja2").Environment(autoescape=True)
    failures = Counter(
        (problem, method, record.error)
        for (method, problem), records in study._cells.items()
        for record in records
        if record.error is not None
    )
    ranked, height = can_rank(study), 1.2 + 0.22 * len(study.methods)
    entries = [*study._methods.values(), *study._problems.values()]
    page = environment.from_string(template).render(
        study=study,
        conclusion=conclusion(study),
        friedman=study.friedman() if ranked else None,
        diagram=ranked and _picture((8, height), lambda ax: plot.critical_difference(study, ax=ax)),
        marks=study.kruskal_dunn(),
        bias=study.centre_bias() if study._twins() else None,
        failures=Table(
            ("problem", "method", "error", "runs"), [(*k, n) for k, n in failures.items()]
        ),
        pictures={name: _problem_picture(study, name) for name in study.problems[:_MOST_PLOTTED]},
        settings=Table(("setting", "value"), [(k, str(v)) for k, v in study.settings.items()]),
        entries=Table(("name", "what it is"), [(x.name, x.description) for x in entries]),
        environments=study._environments,
    )
    write_atomically(path, page.encode(errors="replace"))


def _problem_picture(study: Study, problem: str) -> str:
    return _picture(
        (12, 3.4),
        lambda ax: plot.convergence(study, problem, ax=ax).set_title(""),
        lambda ax: plot.diversity(study, problem, ax=ax, legend=False).set_title(""),
        lambda ax: plot.boxes(study, problem, ax=ax).set_title(""),
    )


def _picture(size: tuple[float, float], *panels: Callable[[Any], Any]) -> str:
    """As a data address. It bypasses pyplot, so the user's own figures are not touched."""
    figure = require("matplotlib.figure").Figure(figsize=size, layout="constrained")
    for draw, ax in zip(panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True):
        draw(ax)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
