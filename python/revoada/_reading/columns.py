"""Named columns of numbers, from any of the formats."""

import os
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from revoada._base import arrays, checks
from revoada._base.arrays import Floats
from revoada._reading import binary, numbers
from revoada._reading.delimited import Row, split_rows
from revoada._reading.text import decode_lines, read_bytes
from revoada._storage.atomic import PathLike

Column = str | int


def read_columns(
    path: PathLike,
    columns: Column | Sequence[Column],
    *,
    rows: slice = slice(None),
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Floats:
    """Read measured signals from a text table, gzip, `.mat` or `.xlsx`, with a row per sample.

    Args:
        columns: Names in any case, or positions from 1. One alone gives a vector.
        rows: Which samples, counted from 0. Gaps outside them do no harm.
        sheet: Needed if a workbook has several with data.
        decimal: "." or ","; needed only if the numbers could be read both ways.
        encoding: Needed only if a name comes out wrong.
    """
    single = isinstance(columns, str | int)
    wanted = [str(x) for x in ([columns] if isinstance(columns, str | int) else columns)]
    decimal = decimal and checks.choice("decimal mark", decimal, (".", ","))
    content = read_bytes(path)
    is_matlab = content.startswith(b"MATLAB ") and content[126:128] in (b"IM", b"MI")
    is_matlab |= b"\0" in content[:4] and os.fspath(path).lower().endswith((".mat", ".mat.gz"))
    is_excel = content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))
    lines = [] if is_matlab or is_excel else decode_lines(path, content, encoding)
    try:
        if is_matlab:
            signals = _from_variables(binary.matlab_columns(content), wanted, rows)
        else:
            cells, delimiter = (
                (binary.excel_rows(content, sheet), "") if is_excel else split_rows(lines)
            )
            signals = _from_rows(cells, wanted, rows, decimal, delimiter)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return signals[0] if single else np.column_stack(signals)


def _from_variables(variables: dict[str, Floats], wanted: list[str], rows: slice) -> list[Floats]:
    names = list(variables)
    chosen = [names[_find(column, [names], len(names))] for column in wanted]
    if len({len(variables[name]) for name in chosen}) > 1:
        lengths = ", ".join(f"{name} has {len(variables[name])}" for name in chosen)
        raise ValueError(f"the variables differ in length: {lengths}")
    return [arrays.finite_floats(name, variables[name][rows]) for name in chosen]


def _from_rows(
    table: list[Row], wanted: list[str], rows: slice, decimal: str | None, delimiter: str
) -> list[Floats]:
    table = [row for row in table if "".join(row[1]).strip()]
    first = _first_data_row(table)
    headers = [[x.strip() for x in cells] for _, cells in reversed(table[:first])]
    body = [
        row
        for row in table[first:]
        if not "".join(row[1][:1]).lstrip().startswith(("# ", "%", "//"))
    ]
    if not body:
        raise ValueError("it has only comments, and no table of numbers")
    width = _filled(body[0][1])
    if delimiter == " ":
        headers = [_without_comment_mark(words) for words in headers]
    headers = [cells for cells in headers if _filled(cells) >= max(width - 1, min(width, 2))]
    places = [_find(column, headers, max([width, *map(len, headers)])) for column in wanted]
    _check_widths(body[rows], headers[0] if headers else None, width, delimiter)

    # Columns that were not asked for may go on after these have ended.
    while not any(cell.strip() for cell in _cells(body[-1:], places)) and len(body) > 1:
        body.pop()
    body = body[rows]
    if body and _TOTAL.fullmatch(word := "".join(body[-1][1][:1]).strip()):
        raise ValueError(
            f"line {body[-1][0]} is a {word!r} row, not a sample: remove it, or leave it out"
        )
    signals = []
    for column, place in zip(wanted, places, strict=True):
        cells = _cells(body, [place])
        mark = (
            decimal
            or numbers.decimal_mark(cells[:2000])
            or numbers.decimal_mark(_cells(body[:2000], range(width)))
        )
        try:
            signals.append(numbers.read_numbers(cells, mark))
        except numbers.BadCell as bad:
            raise ValueError(
                f"line {body[bad.args[0]][0]}, column {column}: {bad.args[1]}"
            ) from None
    return signals


def _cells(rows: list[Row], places: Sequence[int]) -> list[str]:
    return [cells[j] if j < len(cells) else "" for _, cells in rows for j in places]


def _filled(cells: list[str]) -> int:
    """The number of cells, less the empty ones at the end."""
    return max((j + 1 for j, cell in enumerate(cells) if cell.strip()), default=0)


def _first_data_row(table: list[Row]) -> int:
    """From the first row that has numbers wherever the later rows have them."""
    later = table[min(len(table) // 2, 200) :][:50]
    numeric = [
        j
        for j in range(max((len(cells) for _, cells in later), default=0))
        if 2 * sum(map(numbers.looks_numeric, _cells(later, [j]))) >= len(later)
    ]

    def tally(index: int) -> tuple[int, int]:
        """A row's numbers and words."""
        cells = [x for x in _cells([table[index]], numeric) if not _GAP.fullmatch(x.strip())]
        found = sum(map(numbers.looks_numeric, cells))
        return found, len(cells) - found

    clean = next((i for i in range(len(table)) if numeric and tally(i) == (len(numeric), 0)), None)
    if clean is None:
        raise ValueError("it has no table of numbers")
    # Flawed rows just before it are data too, and must not pass for titles.
    first = clean
    while (
        first > 0
        and len(table[first - 1][1]) > numeric[-1]
        and (tally(first - 1)[0] or not tally(first - 1)[1])
    ):
        first -= 1
    under_header = first > 0 and tally(first - 1)[1] == len(numeric)
    while first < clean and not under_header and tally(first)[1] >= max(1, tally(first)[0]):
        first += 1
    return first


_TOTAL = re.compile(r"((grand |sub)?total|sum|mean|average|soma|m[eé]dia):?", re.IGNORECASE)
_GAP = re.compile(r"|\?|[-+]?inf|nan|n/?a|null|none|#[\w/]+[!?]?", re.IGNORECASE)


def _without_comment_mark(words: list[str]) -> list[str]:
    return [word for word in (words[0].lstrip("#%/"), *words[1:]) if word]


def _check_widths(body: list[Row], header: list[str] | None, width: int, delimiter: str) -> None:
    """Where only their order tells the cells apart, one more or fewer shifts the rest."""
    if not delimiter:
        return
    most = width if header is None or delimiter == " " else max(_filled(header), 1)
    for line, cells in body:
        if (len(cells) > most and _filled(cells) > most) or (
            delimiter == " " and len(cells) < most
        ):
            hint = "; decimal commas need quotes or semicolons" if delimiter == "," else ""
            raise ValueError(
                f"line {line} has {_filled(cells)} cells, but {most} were expected{hint}"
            )


def _plain(name: str) -> str:
    return " ".join(
        unicodedata.normalize("NFKC", name).lstrip("#%").casefold().replace("_", " ").split()
    )


def _without_unit(name: str) -> str:
    return _plain(re.sub(r"[(\[].*[)\]]\s*$", "", name))


def _find(column: str, headers: list[list[str]], width: int) -> int:
    for reading in (str, _plain, _without_unit):
        for names in headers:
            sought = column if reading is str else _plain(column)
            places = [j for j, name in enumerate(names) if reading(name) == sought]
            if len(places) > 1:
                numbers_from_one = " and ".join(str(j + 1) for j in places)
                raise ValueError(f"{column!r} names columns {numbers_from_one}: give its number")
            if places:
                return places[0]
    if re.fullmatch("[0-9]{1,9}", column) and 1 <= int(column) <= width:
        return int(column) - 1
    names = [name for cells in headers[:2] for name in cells if name]
    hint = checks.suggestion(column, names[:60]) + ", or" if names else "there is no header, so use"
    raise ValueError(f"there is no column {column!r}; {hint} a number from 1 to {width}")
