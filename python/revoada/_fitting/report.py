"""A fit in words and figures."""

import html
import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from revoada._base.arrays import Floats
from revoada._display.tables import Table, printable
from revoada._fitting.case import Case
from revoada._fitting.uncertainty import Estimate

_STRONG = 0.9  # A correlation.
_MOST_PAIRS, _MOST_TITLE_LINES, _WIDTH = 6, 12, 100


class Report(NamedTuple):
    head: list[str]
    table: Table
    notes: list[str]

    def text(self) -> str:
        notes = [textwrap.fill(printable(x), _WIDTH, subsequent_indent="  ") for x in self.notes]
        parts = ["\n".join(map(printable, self.head)), self.table.render(), "\n".join(notes)]
        return "\n\n".join(filter(None, parts))

    def html(self) -> str:
        head, notes = ("<br>".join(map(html.escape, x)) for x in (self.head, self.notes))
        return f"<p>{head}</p>\n{self.table.render('html')}\n<p>{notes}</p>"


def of_fit(
    case: Case,
    estimate: Estimate,
    values: Mapping[str, float],
    stderr: Mapping[str, float],
    covariance: Floats,
    criteria: Mapping[str, float],
    warnings: Sequence[str],
) -> Report:
    title, parameters, loss = case.title.splitlines(), case.parameters, estimate.loss
    summary = f"{estimate.samples:,} points, {len(estimate.theta)} fitted"
    summary += f"; sum of squares {estimate.rss:.6g}"
    summary += "".join(f", {name} {x:.1f}" for name, x in criteria.items())
    robust = [f"The loss is {loss.name}, with the scale {loss.scale:.4g}"] * loss.is_robust
    head = [
        *title[:_MOST_TITLE_LINES],
        *["..."] * (len(title) > _MOST_TITLE_LINES),
        summary,
        *robust,
    ]
    rows = [
        (name, _rounded(x, stderr[name]), _error(case, name, x, stderr[name]))
        for name, x in values.items()
    ]
    free = [parameters.names.index(name) for name in parameters.free]
    notes = _correlations(parameters.free, covariance[np.ix_(free, free)])
    notes += [f"Warning: {x}." for x in warnings]
    return Report(head, Table(("parameter", "value", "standard error"), rows), notes)


def _rounded(value: float, error: float) -> str:
    """To the second digit of its error."""
    is_known = 0 < error < math.inf and 0 < abs(value) < math.inf
    digits = (
        2 + math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) if is_known else 6
    )
    return f"{value:.{min(max(digits, 4), 12)}g}"


def _error(case: Case, name: str, value: float, error: float) -> str:
    if name not in case.parameters.free and name not in case.parameters.tied:
        return "fixed"
    share = f" ({100 * error / abs(value):.2g}%)" if 0 < error < 0.995 * abs(value) else ""
    tie = case.parameters.tied.get(name)
    return f"{float(f'{error:.2g}'):g}{share}" + (f", tied to {tie.text}" if tie else "")


def _correlations(names: Sequence[str], covariance: Floats) -> list[str]:
    with np.errstate(all="ignore"):
        deviations = np.sqrt(covariance.diagonal())
        matrix = np.triu(np.nan_to_num(covariance / deviations / deviations[:, None]), 1)
    pairs = sorted(np.argwhere(np.abs(matrix) >= _STRONG).tolist(), key=lambda x: -abs(matrix[*x]))
    listed = [f"{names[i]} and {names[j]} {matrix[i, j]:.3f}" for i, j in pairs[:_MOST_PAIRS]]
    more = [f"and {len(pairs) - _MOST_PAIRS} more"] * (len(pairs) > _MOST_PAIRS)
    return [f"Strong correlations: {'; '.join(listed + more)}."] if pairs else []
