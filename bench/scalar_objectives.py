"""Test functions as a user would write them in C: one point at a time, with libm's cosine."""

import ctypes
import functools
import subprocess
import tempfile
from pathlib import Path

import numpy as np

TERMS = {"rastrigin": "x[j] * x[j] - 10 * cos(2 * M_PI * x[j]) + 10", "sphere": "x[j] * x[j]"}
SOURCE = """
#include <math.h>
#include <stddef.h>

double one(const double *x, size_t n, void *data) {
  double sum = 0;
  for (size_t j = 0; j < n; ++j) sum += TERM;
  return sum;
}

void each(const double *x, size_t rows, size_t n, double *values) {
  for (size_t i = 0; i < rows; ++i) values[i] = one(x + i * n, n, 0);
}
"""


@functools.cache
def library(name):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"{name}.so")
        command = ["cc", "-O2", "-shared", "-fPIC", "-xc", "-", "-o", path, "-lm"]
        subprocess.run(command, input=SOURCE.replace("TERM", TERMS[name]), text=True, check=True)
        return ctypes.CDLL(str(path))


def of_a_point(name):
    function = library(name).one
    function.argtypes = [ctypes.POINTER(ctypes.c_double), ctypes.c_size_t, ctypes.c_void_p]
    function.restype = ctypes.c_double
    return function


def of_a_batch(name):
    """The same code for the peers, which take no C function but do take a Python one of a batch."""
    function = library(name).each
    function.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_size_t, ctypes.c_void_p]

    def values_at(points):
        points = np.ascontiguousarray(points, float)
        values = np.empty(len(points))
        function(points.ctypes.data, *points.shape, values.ctypes.data)
        return values

    return values_at
