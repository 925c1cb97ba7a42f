"""Splitting text into cells, whatever separates them."""

import csv
import re
from collections.abc import Iterator

from revoada._reading.numbers import looks_numeric

Row = tuple[int, list[str]]  # A line's number, and its cells.

_DELIMITERS = ("\t", ";", ",", "|", " ")


def split_rows(lines: list[str]) -> tuple[list[Row], str]:
    """The rows, and the delimiter."""
    filled = [line for line in lines[:60] + lines[-60:] if line.strip()]
    delimiter = max(_DELIMITERS, key=lambda x: _fitness(filled, x))
    return list(_rows(lines, delimiter)), delimiter


def _rows(lines: list[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        yield from enumerate(map(_words, lines), start=1)
        return
    reader, first = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if reader.line_num > first + 5:
                raise csv.Error("a quotation mark is not closed")
            yield first, cells
            first = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {first}: {error}") from None


def _words(line: str) -> list[str]:
    if '"' in line and line.count('"') % 2 == 0:
        return [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', line)]
    return line.split()


def _fitness(lines: list[str], delimiter: str) -> float:
    """The right delimiter cuts lines into several cells, and leaves the numbers whole."""
    total = 0.0
    for line in lines:
        cells = (
            _words(line)
            if delimiter == " "
            else next(csv.reader([line[:10_000]], delimiter=delimiter))
        )
        if len(cells := [cell for cell in cells if cell.strip()]) > 1:
            total += sum(map(looks_numeric, cells)) / len(cells)
    return total
