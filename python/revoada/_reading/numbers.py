"""Numbers as people write them."""

import re
from collections.abc import Sequence

import numpy as np

from revoada._base.arrays import Floats

_TIDY = str.maketrans({"\u2212": "-", "\u2013": "-", "D": "e", "d": "e", "\u200b": None})
_NUMBER = re.compile(r"[-+]?(?:[0-9][0-9.,'\u00a0\u202f]*|[.,][0-9]+)(?<![,'])(?:[eE][-+]?[0-9]+)?")
_GROUPED = r"[-+]?[1-9][0-9]{0,2}(?:[%s'\s][0-9]{3})+(?:[%s][0-9]*)?"
_THOUSANDS = {".": re.compile(_GROUPED % (",", ".")), ",": re.compile(_GROUPED % (".", ","))}
_PLAIN = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234 is two numbers.


class BadCell(Exception):
    """Its arguments are the cell's index and the cause."""


def _tidy(cell: str) -> str:
    return cell.translate(_TIDY).strip()


def looks_numeric(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_tidy(cell)))


def decimal_mark(cells: Sequence[str]) -> str | None:
    """The mark of the first cell that can be read in only one way."""
    for cell in map(_tidy, cells):
        marks = [x for x in cell if x in ".,"]
        if marks and looks_numeric(cell) and not _EITHER.fullmatch(cell):
            return marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")
    return None


def read_numbers(cells: Sequence[str], decimal: str | None) -> Floats:
    """With no `decimal`, a point is the mark, and a comma is refused as ambiguous."""
    if decimal != "," and "_" not in (joined := "".join(cells)) and joined.isascii():
        try:
            if np.isfinite(values := np.array(cells, float)).all():
                return values
        except ValueError:
            pass
    return np.array([_read(index, cell, decimal) for index, cell in enumerate(cells)], float)


def _read(index: int, cell: str, decimal: str | None) -> float:
    text, mark = _tidy(cell), decimal or "."
    if decimal is None and "," in text and looks_numeric(text):
        raise BadCell(
            index, f"{cell!r} could have a decimal comma or thousands; set the decimal mark"
        )
    if _THOUSANDS[mark].fullmatch(text):
        text = re.sub(rf"[^-+0-9{mark}]", "", text)
    elif ".,".replace(mark, "") in text and looks_numeric(text):
        raise BadCell(index, f"{cell!r} does not use the decimal mark {mark!r} of the other cells")
    if not _PLAIN.fullmatch(text := text.replace(mark, ".")) or not np.isfinite(float(text)):
        cause = f"{cell.strip()[:40]!r} is not a finite number" if text else "the cell is empty"
        raise BadCell(index, f"{cause}; fill the gap, or use the rows on one side of it")
    return float(text)
