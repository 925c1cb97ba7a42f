"""Excel and MATLAB files."""

import io
import warnings

import numpy as np

from revoada._base import checks
from revoada._base.arrays import Floats
from revoada._base.extras import require
from revoada._reading.delimited import Row


def excel_rows(content: bytes, sheet: str | None) -> list[Row]:
    openpyxl = require("openpyxl")
    try:
        with warnings.catch_warnings(action="ignore"):  # About styles, which are not read.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {}
            for page in book.worksheets:
                page.reset_dimensions()  # Some programs state the size wrongly.
                sheets[page.title] = [
                    ["" if x is None else str(x) for x in row] for row in page.values
                ]
    except Exception as error:  # The library has no exception class of its own for this.
        raise ValueError(f"it is not a readable .xlsx file: {error}") from None
    if sheet is None:
        filled = [name for name, rows in sheets.items() if sum(map(any, rows)) > 5] or list(sheets)
        if len(filled) != 1:
            raise ValueError(f"it has the sheets {', '.join(filled)}: choose one")
        sheet = filled[0]
    return list(enumerate(sheets[checks.choice("sheet", sheet, sheets)], start=1))


def matlab_columns(content: bytes) -> dict[str, Floats]:
    """Vectors by name, a matrix's columns as `name:1`..., and a struct's fields as `name.field`."""
    from scipy.io import loadmat

    try:
        with warnings.catch_warnings(action="ignore"):
            waiting = list(loadmat(io.BytesIO(content), simplify_cells=True).items())
    except NotImplementedError:
        raise ValueError("it is a version 7.3 MAT-file: save it again with -v7") from None
    except Exception as error:
        raise ValueError(f"it is not a readable MAT-file: {error}") from None
    columns = {}
    for name, value in waiting:
        if isinstance(value, dict):
            waiting += [(f"{name}.{field}", item) for field, item in value.items()]
        elif isinstance(value, np.ndarray) and value.dtype.kind in "fiub" and value.ndim == 1:
            columns[name] = value.astype(float)
        elif isinstance(value, np.ndarray) and value.dtype.kind in "fiub" and value.ndim == 2:
            signals = value.T if len(value) >= value.shape[1] else value
            columns |= {f"{name}:{j}": x.astype(float) for j, x in enumerate(signals, start=1)}
    return columns
